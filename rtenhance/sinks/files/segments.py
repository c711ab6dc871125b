"""A run of video files, named by the clock or by number."""

import gc
import itertools
import math
import re
import time
from collections import deque
from fractions import Fraction
from pathlib import Path

from rtenhance.config.options import WriteOptions
from rtenhance.errors import UsageError
from rtenhance.media.frame import Footage, Frame, Item, TrackPacket
from rtenhance.sinks.base import Sink
from rtenhance.sinks.encoding import Encoding
from rtenhance.sinks.files.video import Recording, VideoFile
from rtenhance.system.files import check_writable, writing
from rtenhance.system.log import log

_CLOCK_FIELD = re.compile(r"%[YymdHMSjbaF%]")
_COUNTER = re.compile(r"%0(\d)d")
_LONGEST_GAP = 3600  # seconds; MP4 cannot hold a sample that lasts for many hours


class Segments:
    """Also serves a live recording with no --segment, which is cut only by a very long outage."""

    def __init__(self, path: Path, footage: Footage, encoding: Encoding, options: WriteOptions) -> None:
        self._pattern, self._footage, self._encoding, self._options = path, footage, encoding, options
        self._by_clock = footage.live and any(field != "%%" for field in _CLOCK_FIELD.findall(str(path)))
        self._numbered = bool(options.segment) and (not self._by_clock or bool(_COUNTER.search(path.name)))
        self._number, self._end, self._last = 0, math.inf, 0.0
        self._current: Sink | None = None
        self._early: deque[TrackPacket] = deque(maxlen=10_000)
        if footage.live and (self._by_clock or self._numbered):
            check_writable(self._name(1), True, footage.files)  # it will take a name that is free
        else:
            for number in range(1, 2 + int((footage.duration or 0) / (options.segment or math.inf))):
                check_writable(self._name(number), options.overwrite, footage.files)
        if options.segment and not footage.live and re.search("%[YH]", str(path)):
            raise UsageError(f"{path} is named by the clock, which only a live source has; use %04d to number it")

    def _name(self, number: int) -> Path:
        path = self._pattern
        if self._numbered and _COUNTER.search(path.name):
            path = path.with_name(_COUNTER.sub(lambda match: f"{number:0{match[1]}}", path.name))
        elif self._numbered:
            path = path.with_stem(f"{path.stem}-{number:04}")
        if self._by_clock:
            now = time.localtime()
            path = Path(_CLOCK_FIELD.sub(lambda match: time.strftime(match[0], now), str(path)))
        return path

    def _claim(self) -> Path:
        """A new, empty file. Clocks go back and programs restart, so a name may be taken already."""
        path = wanted = self._name(self._number)
        if self._number == 1 and self._options.overwrite and path == self._pattern:
            path.unlink(missing_ok=True)
        for attempt in itertools.count(2):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                path.touch(exist_ok=False)
                break
            except FileExistsError:
                self._number += self._numbered
                path = self._name(self._number) if self._numbered else wanted.with_stem(f"{wanted.stem}-{attempt}")
        return path

    def write(self, item: Item) -> None:
        if not isinstance(item, Frame):
            self._early.append(item)
        else:
            if self._current is None or item.time >= self._end or item.time - self._last > _LONGEST_GAP:
                self._cut(item)
            assert self._current
            self._current.write(item)
            self._last = item.time
        while self._current and self._early and self._early[0].time < self._end:
            self._current.write(self._early.popleft())

    def _cut(self, frame: Frame) -> None:
        origin = (frame.av_frame.pts or 0) * self._footage.time_base if self._current else Fraction(0)
        if self._current:
            self._current.finish()
            self._current.close()
            self._current = None
            gc.collect()  # PyAV's resamplers form cycles that hold threads, and a quiet run seldom collects
        self._number, options = self._number + 1, self._options
        if options.segment:
            self._end = (math.floor(frame.time / options.segment + 1e-6) + 1) * options.segment - 1e-6
        if self._footage.live:
            with writing(self._pattern):
                path = self._claim()
            log.info("recording to %s", path)
            self._current = Recording(
                path,
                self._footage,
                self._encoding,
                origin,
                bool(options.segment or self._footage.most_seconds or self._footage.most_frames),
            )
        else:
            check_writable(path := self._name(self._number), options.overwrite, self._footage.files)
            self._current = VideoFile(path, self._footage, self._encoding, options.overwrite, origin)

    def finish(self) -> None:
        if self._current:
            for packet in self._early:
                self._current.write(packet)
            self._current.finish()

    def close(self) -> None:
        if self._current:
            self._current.close()
