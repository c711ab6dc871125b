"""Keeping the sensor's own data beside the enhanced picture."""

import dataclasses
from pathlib import Path

from rtenhance.config.options import WriteOptions
from rtenhance.errors import UsageError
from rtenhance.media.frame import Frame, Item
from rtenhance.media.pictures import copy_tags, frame_from, known_layout, planes_of
from rtenhance.sinks.base import Sink

_LOSSLESS = ".mkv", ".raw", ".tif", ".tiff", ".png"


def lossless_options(options: WriteOptions) -> WriteOptions:
    if Path(options.keep_raw or "").suffix.lower() not in _LOSSLESS:
        raise UsageError(f"--keep-raw must lose nothing; end it with {', '.join(_LOSSLESS)}")
    return dataclasses.replace(options, codec="ffv1", crf=None)


class SensorData:
    """Hands a sink the frames as they were read: not cropped, not enhanced, count for count."""

    def __init__(self, sink: Sink) -> None:
        self._sink, self.finish, self.close = sink, sink.finish, sink.close

    def write(self, item: Item) -> None:
        if isinstance(item, Frame):
            av_frame, layout = item.untouched, known_layout(item.untouched)
            if layout.family == "gray" and 8 < layout.bits < 16:  # telemetry may use the whole word
                av_frame = copy_tags(av_frame, frame_from(planes_of(av_frame)[0], "gray16le"))
            item = Frame(av_frame)
        self._sink.write(item)
