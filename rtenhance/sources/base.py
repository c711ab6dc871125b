"""What every source is."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Protocol

from rtenhance.config.options import ReadOptions
from rtenhance.media.frame import Footage, Item
from rtenhance.system.log import log

DEFAULT_RATE = Fraction(25)
_MOST_DAMAGE_NOTES = 20


class Source(Protocol):
    """Opened by its constructor, which raises InputError; iterated once, on one thread."""

    footage: Footage

    def __iter__(self) -> Iterator[Item]: ...

    def close(self) -> None: ...


def requested_rate(reading: ReadOptions) -> Fraction | None:
    return Fraction(reading.fps).limit_denominator(1001) if reading.fps else None


def clock_time(seconds: float) -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def note_damage(footage: Footage, what: str) -> None:
    if len(footage.health.damage) < _MOST_DAMAGE_NOTES:
        footage.health.damage.append(what)
        log.warning("%s: %s; everything readable is kept", footage.name, what)
