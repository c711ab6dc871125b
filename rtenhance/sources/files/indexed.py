"""What sources share whose frames can be read by number."""

import itertools
from collections.abc import Callable, Iterator
from fractions import Fraction

import av

from rtenhance.config.options import ReadOptions
from rtenhance.media.frame import Footage, Frame, Item
from rtenhance.sources.base import DEFAULT_RATE, requested_rate


def steady_footage(name: str, reading: ReadOptions, count: int | None, rate: Fraction | None = None) -> Footage:
    rate = requested_rate(reading) or rate or DEFAULT_RATE
    ticks = max(1, round(10_000 / rate))  # in each frame
    return Footage(name, rate, 1 / rate / ticks, duration=count and float(count / rate))


def chosen_frames(
    footage: Footage,
    reading: ReadOptions,
    times: Iterator[Fraction] | None,
    read: Callable[[int], av.VideoFrame | None],
) -> Iterator[Item]:
    """The frames within --start and --duration. `read` returns None for a lost frame; EOFError ends them."""
    start = Fraction(reading.start or 0).limit_denominator(1_000_000)
    length = reading.duration and Fraction(reading.duration).limit_denominator(1_000_000)
    for index, time in enumerate(times or (index / footage.rate for index in itertools.count())):
        if length and time >= start + length:
            return
        if time >= start:
            try:
                av_frame = read(index)
            except EOFError:
                return
            if av_frame:
                av_frame.pts, av_frame.time_base = round((time - start) / footage.time_base), footage.time_base
                yield Frame(av_frame)
