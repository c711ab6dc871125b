"""Inputs. `open_source` picks the kind."""

import threading
from pathlib import Path

from rtenhance.errors import InputError, UsageError, reason
from rtenhance.job import Job
from rtenhance.sources.base import Source
from rtenhance.sources.camera import Camera, is_camera
from rtenhance.sources.image import ImageFile, is_image
from rtenhance.sources.live import Reconnecting
from rtenhance.sources.network import open_network
from rtenhance.sources.paced import Paced
from rtenhance.sources.video import open_video
from rtenhance.urls import parse_url


def open_source(job: Job, stop: threading.Event) -> Source:
    """`stop` ends any waiting that the source does."""
    source = _open(job, stop)
    footage = source.footage
    watched = job.show or job.serve or any(map(parse_url, job.output))
    if footage.live or not (job.realtime or watched):
        return source
    footage.live = job.realtime
    return Paced(source, stop)


def _open(job: Job, stop: threading.Event) -> Source:
    if not job.source:
        raise UsageError("nothing to read; give a SOURCE, such as night.mp4, or 0 for the first camera")
    if url := parse_url(job.source):
        return open_network(url, job, stop)
    if is_camera(job.source):
        camera = Camera(job)
        return Reconnecting(camera.footage, camera.connection, job, stop)
    path = Path(job.source)
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist; check the name")
        if path.is_file() and not path.stat().st_size:
            raise InputError(f"{path} is empty; copy it again from where it was recorded")
        return ImageFile(path, job) if is_image(path) else open_video(path, job)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}; check the file and its permissions") from None
