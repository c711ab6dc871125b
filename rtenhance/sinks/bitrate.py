"""`--bitrate`: a ceiling on top of constant quality, so that easy footage comes out smaller.

A leaky bucket (VBV) enforces it. Alone, that starves a fixed camera's keyframes, which need most of its bits.
So a file's quality is first lowered until a sample of it fits, and the bucket is only a guard.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from rtenhance.errors import UsageError
from rtenhance.media.frame import Footage

KEYFRAME_SECONDS = 20  # in a file
_LIVE_BUFFER, _FILE_BUFFER = 0.75, 30.0  # in seconds
_MOST_BUFFER = 0.3  # as a share of the file's bits; encoders keep half of it in reserve
_TRIALS, _HALVING = 4, 0.09  # the share of a codec's scale of CRF that about halves the size
_LEAST, _MOST = 4000, 1_000_000_000


class Ceiling(NamedTuple):
    """A leaky bucket (VBV). Over t seconds an encoder spends at most `start + rate × t` bits."""

    rate: int
    buffer: int
    start: int

    @property
    def options(self) -> dict[str, str]:
        return {"maxrate": str(self.rate), "bufsize": str(self.buffer), "rc_init_occupancy": str(self.start)}


def bits_per_second(bitrate: str, footage: Footage) -> float:
    if not bitrate.endswith("x"):
        return float(bitrate)
    if not footage.bit_rate:
        raise UsageError(
            f"the bit rate of {footage.name} is not known; give --bitrate a rate such as 2M, not {bitrate}"
        )
    return float(bitrate[:-1]) * footage.bit_rate


def ceiling_for(rate: float, live: bool, seconds: float | None) -> Ceiling:
    """`seconds` is how long a file will be, if that is known."""
    rate = min(max(rate, _LEAST), _MOST)
    if live:
        return Ceiling(round(0.9 * rate), round(_LIVE_BUFFER * rate), round(_LIVE_BUFFER * rate / 2))
    seconds = seconds or _FILE_BUFFER
    buffer = min(_FILE_BUFFER * rate, _MOST_BUFFER * seconds * rate, 2 * _MOST)
    return Ceiling(round(rate - buffer / 2 / seconds), round(buffer), round(0.95 * buffer))


def crf_that_fits(rate_at: Callable[[int], float], crf: int, worst: int, most: float) -> int:
    """From `crf` up to `worst`. `rate_at` encodes a sample."""
    too_good, fits = (crf - 1, 0.0), None  # each a CRF, and the log of its excess
    for _ in range(_TRIALS):
        excess = math.log2(max(rate_at(crf), 1) / most)
        too_good, fits = ((crf, excess), fits) if excess > 0 else (too_good, (crf, excess))
        halving = (fits[0] - too_good[0]) / (too_good[1] - fits[1] + 1e-9) if fits else _HALVING * worst
        guess = min(too_good[0] + max(round(too_good[1] * halving), 1), fits[0] if fits else worst)
        if guess == crf:
            break
        crf = guess
    return crf
