"""Inputs. `open_source` picks the kind."""

import threading
from pathlib import Path

from rtenhance.errors import Error, InputError, NotMediaError, UsageError, reason
from rtenhance.job import Job
from rtenhance.sources import ser
from rtenhance.sources.base import Source
from rtenhance.sources.camera import Camera, is_camera
from rtenhance.sources.cropped import Cropped
from rtenhance.sources.gige import GigeCamera
from rtenhance.sources.image import ImageFile, is_image
from rtenhance.sources.live import Reconnecting
from rtenhance.sources.network import open_network
from rtenhance.sources.paced import Paced
from rtenhance.sources.raw import open_raw
from rtenhance.sources.sequence import ImageFiles, TiffPages, has_pages, matches
from rtenhance.sources.video import open_piped_video, open_video
from rtenhance.urls import parse_url


def open_source(job: Job, stop: threading.Event) -> Source:
    """`stop` ends any waiting that the source does."""
    source = Cropped(_open(job, stop), job.crop_rows)
    footage = source.footage
    watched = job.show or job.serve or any(map(parse_url, job.output))
    if footage.live or not (job.realtime or watched):
        return source
    footage.live = job.realtime
    return Paced(source, stop)


def _open(job: Job, stop: threading.Event) -> Source:
    if not job.source:
        raise UsageError("nothing to read; give a SOURCE, such as night.mp4, or 0 for the first camera")
    url = parse_url(job.source)
    if (url and url.scheme == "gige") or is_camera(job.source):
        device = GigeCamera(url, job) if url else Camera(job)
        return Reconnecting(device.footage, device.connection, job, stop)
    if url:
        return open_raw(job, stop) if job.raw else open_network(url, job, stop)
    try:
        return _open_local(Path(job.source), job, stop)
    except Error:
        raise
    except OSError as error:
        raise InputError(
            f"cannot read {job.source}: {reason(error)}; check the file and its permissions"
        ) from None


def _open_local(path: Path, job: Job, stop: threading.Event) -> Source:
    if job.source == "-" or path.is_fifo():
        return open_raw(job, stop) if job.raw else open_piped_video(job)
    if path.is_dir():
        return ImageFiles(str(path), path.iterdir(), job)
    if not path.exists():  # only then can its name be a pattern
        if found := matches(job.source):
            return ImageFiles(job.source, found, job)
        raise InputError(f"{path} does not exist; check the name")
    if path.is_file() and not path.stat().st_size:
        raise NotMediaError(f"{path} is empty; copy it again from where it was recorded")
    if job.raw:
        return open_raw(job, stop)
    with path.open("rb") as file:
        if file.read(len(ser.SIGNATURE)) == ser.SIGNATURE:
            return ser.SerFile(path, job)
    if is_image(path):
        return TiffPages(path, job) if has_pages(path) else ImageFile(path, job)
    return open_video(path, job)
