"""Keeping the sensor's own data beside the enhanced picture."""

import dataclasses
from pathlib import Path

from rtenhance.errors import UsageError
from rtenhance.frame import Frame, Item
from rtenhance.job import Job
from rtenhance.pictures import copy_tags, frame_from, known_layout, planes_of
from rtenhance.sinks.base import Sink

_LOSSLESS = ".mkv", ".raw", ".tif", ".tiff", ".png"


def lossless_job(job: Job) -> Job:
    if Path(job.keep_raw or "").suffix.lower() not in _LOSSLESS:
        raise UsageError(f"--keep-raw must lose nothing; end it with {', '.join(_LOSSLESS)}")
    return dataclasses.replace(job, codec="ffv1", crf=None)


class SensorData:
    """Hands a sink the frames as they were read: not cropped, not enhanced, count for count."""

    def __init__(self, sink: Sink) -> None:
        self._sink, self.finish, self.close = sink, sink.finish, sink.close

    def write(self, item: Item) -> None:
        if isinstance(item, Frame):
            picture, layout = item.untouched, known_layout(item.untouched)
            if layout.family == "gray" and 8 < layout.bits < 16:  # telemetry may use the whole word
                picture = copy_tags(picture, frame_from(planes_of(picture)[0], "gray16le"))
            item = Frame(picture)
        self._sink.write(item)
