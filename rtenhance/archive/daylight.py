"""Judging from a few of its frames whether a file is well lit."""

import contextlib
import math
import threading
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from rtenhance.config.job import Job
from rtenhance.enhancer import Enhancer
from rtenhance.errors import InputError
from rtenhance.media.frame import Frame
from rtenhance.media.pictures import frame_picture, is_deep_mono
from rtenhance.runner.reshape import crop_of
from rtenhance.sources import open_source
from rtenhance.sources.files.pictures import is_still
from rtenhance.sources.files.streams import open_container, rate_of, video_streams
from rtenhance.sources.files.upright import turn_of, upright

# In seconds. Neither a dark minute nor a dark half of a short clip may slip through.
_LONGEST_UNSEEN, _SHARE_UNSEEN = 55, 0.4
_LOOKS = 4  # at keyframes, in that time
_UNSEEN_CHANGE = 1 / 255


def is_daylight(job: Job) -> bool:
    """Whether `auto` would leave it as it is. False wherever there is doubt."""
    path = Path(job.reading.source)
    try:
        if job.reading.raw:
            return False
        if is_still(path):
            with contextlib.closing(open_source(job.reading, threading.Event())) as source:
                return all(_needs_nothing(item.av_frame, job) for item in source if isinstance(item, Frame))
        with open_container(path) as container:
            judged = (frame is not None and _needs_nothing(frame, job) for frame in _samples(container))
            return next(judged, False) and all(judged)
    except (InputError, av.FFmpegError, IndexError):
        return False


def _samples(container: av.container.InputContainer) -> Iterator[av.VideoFrame | None]:
    """Of every video track; None for one that cannot be seen."""
    streams: list[Any] = video_streams(container)
    longest = min(_LONGEST_UNSEEN, _SHARE_UNSEEN * (container.duration or math.inf) / av.time_base)
    samplers = {stream: _Sampler(stream, longest) for stream in streams}
    for packet in container.demux(*streams) if streams else ():
        if packet.is_corrupt:
            yield None
        elif packet.size:
            yield from samplers[packet.stream].take(packet)


class _Sampler:
    """Decodes some keyframes, and the frames that follow one only where the next is too long in coming."""

    def __init__(self, stream: Any, longest: float) -> None:
        self._stream, self._longest = stream, longest
        self._unseen = self._since_keyframe = math.inf
        self._undecoded: list[Any] = []

    def take(self, packet: Any) -> Iterator[av.VideoFrame | None]:
        if packet.is_keyframe:
            self._undecoded, self._since_keyframe = [], 0.0
        self._undecoded.append(packet)
        if self._since_keyframe > _LONGEST_UNSEEN:
            yield None
        elif packet.is_keyframe and self._unseen >= self._longest / _LOOKS:
            yield self._last_of([packet, None])
        elif self._unseen >= self._longest:
            packets, self._undecoded = self._undecoded, []
            if frame := self._last_of(packets):
                yield frame
        seconds = float(packet.duration * packet.time_base if packet.duration else 1 / rate_of(self._stream))
        self._unseen, self._since_keyframe = self._unseen + seconds, self._since_keyframe + seconds

    def _last_of(self, packets: list[Any]) -> av.VideoFrame | None:
        codec, last = self._stream.codec_context, None
        if packets[0].is_keyframe:
            codec.flush_buffers()
        for packet in packets:
            last = [last, *codec.decode(packet)][-1]
        if last is None:
            return None
        self._unseen = 0.0
        return next(upright([last], turn_of(last), Fraction(1, 1000)), None)


def _needs_nothing(frame: av.VideoFrame, job: Job) -> bool:
    if is_deep_mono(frame.format.name):
        return False
    # The other methods change every picture, or none.
    parameters = job.enhancing.parameters if job.enhancing.method == "auto" else {}
    frame = crop_of(frame, job.enhancing.crop)
    before, after = map(frame_picture, (frame, Enhancer("auto", **parameters)(frame)))
    pairs = zip(before.planes, after.planes, strict=False)
    return all(
        abs(old[::4] - new[::4].astype(np.float32)).mean() < _UNSEEN_CHANGE * before.span for old, new in pairs
    )
