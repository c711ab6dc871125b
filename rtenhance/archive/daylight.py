"""Judging from its keyframes whether a file needs nothing."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np

from rtenhance.config.job import Job
from rtenhance.enhancer import Enhancer
from rtenhance.errors import InputError
from rtenhance.media.convert import to_working_format
from rtenhance.media.frame import Frame
from rtenhance.media.pictures import frame_picture, is_deep_mono
from rtenhance.sources import open_source
from rtenhance.sources.files.pictures import is_still
from rtenhance.sources.files.streams import open_container, rate_of, video_streams

_INTERVAL, _LONGEST_UNSEEN = 15, 55  # seconds; so a dark minute cannot slip through
_UNSEEN_CHANGE = 1 / 255


def is_daylight(job: Job) -> bool:
    """False wherever there is doubt."""
    path = Path(job.reading.source)
    try:
        if job.reading.raw:
            return False
        if is_still(path):
            with contextlib.closing(open_source(job.reading, threading.Event())) as source:
                return all(_needs_nothing(item.av_frame, job) for item in source if isinstance(item, Frame))
        with open_container(path) as container:
            judged = (frame is not None and _needs_nothing(frame, job) for frame in _keyframes(container))
            return next(judged, False) and all(judged)
    except (InputError, av.FFmpegError, IndexError):
        return False


def _keyframes(container: av.container.InputContainer) -> Iterator[av.VideoFrame | None]:
    """Of every video track, with the last of each; None where one goes unseen for too long."""
    streams: list[Any] = video_streams(container)
    clock, seen, last = dict.fromkeys(streams, 0.0), dict.fromkeys(streams, -float(_INTERVAL)), {}
    for packet in container.demux(*streams) if streams else ():
        stream: Any = packet.stream
        clock[stream] += float(packet.duration * stream.time_base if packet.duration else 1 / rate_of(stream))
        if packet.is_corrupt or clock[stream] - seen[stream] > _LONGEST_UNSEEN:
            yield None
        if packet.is_keyframe and packet.size:
            last[stream] = packet
            if clock[stream] - seen[stream] >= _INTERVAL:
                seen[stream] = clock[stream]
                yield _decoded(last.pop(stream))
    yield from map(_decoded, last.values())


def _decoded(packet: Any) -> av.VideoFrame | None:
    codec = packet.stream.codec_context
    frames = codec.decode(packet) + codec.decode(None)
    codec.flush_buffers()
    return to_working_format(frames[0]) if frames else None


def _needs_nothing(frame: av.VideoFrame, job: Job) -> bool:
    if is_deep_mono(frame.format.name):
        return False
    before, after = map(frame_picture, (frame, Enhancer(job.enhancing.method, **job.enhancing.parameters)(frame)))
    pairs = zip(before.planes, after.planes, strict=False)
    return all(
        abs(old[::4] - new[::4].astype(np.float32)).mean() < _UNSEEN_CHANGE * before.span for old, new in pairs
    )
