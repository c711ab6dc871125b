"""Following a value that should rise from frame to frame, such as a counter, through wraps, resets and strays."""

import math
import statistics
from collections import deque
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from rtenhance.system.log import log

_MOST_WARNINGS = 20


class _Reading(NamedTuple):
    value: float
    total: Fraction
    frame: int  # the first that had this value


class Readings:
    """A value is a stray if its two neighbours agree and it does not lie between them."""

    def __init__(self, name: str, what: str, step: Fraction, learns: bool) -> None:
        """`step` is the usual rise for each frame; if it `learns`, only until some have been seen."""
        self._name, self._what, self._step = name, what, step
        self._steps: deque[Fraction] = deque(maxlen=5 * learns)
        self._trusted: _Reading | None = None
        self._last: _Reading | None = None  # trusted once the next frame has borne it out
        self._warnings = 0
        self.period, self.longest = 0.0, math.inf  # a rise beyond the longest is a reset
        self.frame = 0
        self.is_in_doubt = False

    @property
    def knows_step(self) -> bool:
        return bool(self._steps)

    @property
    def step(self) -> Fraction:
        return statistics.median_low(self._steps or [self._step])

    def add(self, value: float, following: float | None, is_likely: Callable[[Fraction], bool]) -> Fraction | None:
        """The total rise since the first frame, or None if the value is not to be believed.

        Without the `following` value, a rise that is not likely is believed only one frame later."""
        self.frame += 1
        if not math.isfinite(value):
            return None
        self._settle_last(value)
        trusted, self.is_in_doubt = self._trusted, False
        if trusted is None:
            self._trusted = _Reading(value, Fraction(0), self.frame)
            return Fraction(0)
        if not (rise := self.rise(trusted.value, value)):
            return trusted.total
        is_reset = not 0 < rise <= self.longest
        self._last = _Reading(
            value, trusted.total + (self.step * (self.frame - trusted.frame) if is_reset else rise), self.frame
        )
        if following is not None and math.isfinite(following):
            return None if self._is_stray(trusted.value, value, following) else self._last.total
        self.is_in_doubt = not is_reset and not is_likely(rise)
        return None if self.is_in_doubt or is_reset else self._last.total

    def rise(self, before: float, after: float) -> Fraction:
        change = Fraction(str(after)) - Fraction(str(before))  # as decimals, which add up exactly
        return change + Fraction(self.period) if change < -self.period / 2 else change

    def _is_stray(self, before: float, value: float, after: float) -> bool:
        return (across := self.rise(before, after)) >= 0 and not 0 <= self.rise(before, value) <= across

    def _settle_last(self, value: float | None) -> None:
        trusted, last, self._last = self._trusted, self._last, None
        if trusted is None or last is None:
            return
        if value is not None and self._is_stray(trusted.value, last.value, value):
            self.warn(f"has the stray value {last.value} between {trusted.value} and {value}, which is ignored")
            return
        if 0 < (rise := self.rise(trusted.value, last.value)) <= self.longest:
            self._steps.append(rise / (last.frame - trusted.frame))
        else:
            self.warn(f"starts again, from {trusted.value} to {last.value}")
        self._trusted = last

    def finish(self) -> str | None:
        """After the last frame. Describes a leap that no frame came to bear out."""
        leap = self._trusted and self._last and f"leaps from {self._trusted.value} to {self._last.value}"
        self._settle_last(None)
        return f"{leap} at the last frame" if self.is_in_doubt else None

    def warn(self, what: str) -> None:
        self._warnings += 1
        if self._warnings <= _MOST_WARNINGS:
            log.warning("%s: its %s %s", self._name, self._what, what)
