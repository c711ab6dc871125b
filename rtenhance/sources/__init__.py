"""Inputs. `open_source` picks the kind."""

import threading
from pathlib import Path

from rtenhance.config.options import ReadOptions
from rtenhance.errors import Error, InputError, NotMediaError, UsageError, reason
from rtenhance.net.urls import parse_url
from rtenhance.sources.base import Source
from rtenhance.sources.files.image import ImageFile, is_image
from rtenhance.sources.files.sequence import ImageFiles, TiffPages, has_pages, matches
from rtenhance.sources.files.video import open_piped_video, open_video
from rtenhance.sources.live.camera import Camera, is_camera
from rtenhance.sources.live.network import open_network
from rtenhance.sources.live.paced import Paced
from rtenhance.sources.live.reconnecting import Reconnecting
from rtenhance.sources.sensor import ser
from rtenhance.sources.sensor.cropped import Cropped
from rtenhance.sources.sensor.gige import GigeCamera
from rtenhance.sources.sensor.raw import open_raw


def open_source(reading: ReadOptions, stop: threading.Event, watched: bool = False) -> Source:
    """`stop` ends any waiting that the source does. A file that is `watched` comes at its own pace."""
    source = Cropped(_open(reading, stop), reading.crop_rows)
    footage = source.footage
    footage.most_frames, footage.most_seconds = reading.frames, reading.duration
    if footage.live or not (reading.realtime or watched):
        return source
    footage.live = reading.realtime
    return Paced(source, stop)


def _open(reading: ReadOptions, stop: threading.Event) -> Source:
    if not reading.source:
        raise UsageError("nothing to read; give a SOURCE, such as night.mp4, or 0 for the first camera")
    url = parse_url(reading.source)
    if (url and url.scheme == "gige") or is_camera(reading.source):
        device = GigeCamera(url, reading) if url else Camera(reading)
        return Reconnecting(device.footage, device.connection, reading, stop)
    if url:
        return open_raw(reading, stop) if reading.raw else open_network(url, reading, stop)
    try:
        return _open_local(Path(reading.source), reading, stop)
    except Error:
        raise
    except OSError as error:
        raise InputError(
            f"cannot read {reading.source}: {reason(error)}; check the file and its permissions"
        ) from None


def _open_local(path: Path, reading: ReadOptions, stop: threading.Event) -> Source:
    if reading.source == "-" or path.is_fifo():
        return open_raw(reading, stop) if reading.raw else open_piped_video(reading)
    if path.is_dir():
        return ImageFiles(str(path), path.iterdir(), reading)
    if not path.exists():  # only then can its name be a pattern
        if found := matches(reading.source):
            return ImageFiles(reading.source, found, reading)
        raise InputError(f"{path} does not exist; check the name")
    if path.is_file() and not path.stat().st_size:
        raise NotMediaError(f"{path} is empty; copy it again from where it was recorded")
    if reading.raw:
        return open_raw(reading, stop)
    with path.open("rb") as file:
        if file.read(len(ser.SIGNATURE)) == ser.SIGNATURE:
            return ser.SerFile(path, reading)
    if is_image(path):
        return TiffPages(path, reading) if has_pages(path) else ImageFile(path, reading)
    return open_video(path, reading)
