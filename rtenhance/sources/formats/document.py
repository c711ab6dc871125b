"""What every format gives."""

import itertools
import re
import statistics
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rtenhance.errors import InputError
from rtkernels.runtime.types import Array

NOT_SQUARE = "its pixels are not square, and are shown as if they were"
_UNITS = {
    "ns|nsec|nanoseconds?": 1e-9,
    "[uµ]s|[uµ]sec|microseconds?": 1e-6,
    "ms|msec|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86400.0,
}


class Page(NamedTuple):
    read: Callable[[], Array]  # H×W, or H×W×3 RGB or ×4 RGBA; upright, in the file's own kind of number
    time: Fraction | None = None  # in seconds, from any start
    fields: Mapping[str, float] = {}
    mosaic: str = ""  # the colours of its first four pixels, such as RGGB


@dataclass
class Document:
    """It holds no open file between calls. Reading may add to `damage` and `warnings`."""

    codec: str
    count: int
    pages: Callable[[], Iterable[Page]]
    rate: Fraction | None = None
    created: float | None = None  # in seconds since 1970
    extras: dict[str, Any] = field(default_factory=dict)  # EXIF, XMP and colour profile
    damage: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_wide: Callable[[], bool] = lambda: False  # whether any page has signed, float or over 16-bit samples


class UnsupportedError(InputError):
    """A sound file in a layout that we cannot read."""

    def __init__(self, name: object, what: str, cure: str = "convert it to 16-bit TIFF") -> None:
        super().__init__(f"{name} is unsupported: it holds {what}; {cure}")


def damaged(name: object, why: str) -> InputError:
    return InputError(f"{name} is damaged ({why}); copy it again")


def stale_count(promised: int, found: int) -> str:
    return f"its header counts {promised} frames, but it holds {found}, which are all read"


def in_seconds(amount: Any, unit: object, document: Document) -> float | None:
    name = str(unit).strip().lower().replace("\\u00b5", "µ").replace("μ", "µ")
    for spelling, seconds in _UNITS.items():
        if re.fullmatch(spelling, name):
            return float(amount) * seconds
    document.warnings.append(f"its unit of time, {name[:20]!r}, is not known; --fps sets the rate")
    return None


def rate_of_step(seconds: float | Fraction | None) -> Fraction | None:
    if not seconds or not 1e-6 <= seconds <= 1e6:
        return None
    return (
        Fraction(1 / seconds).limit_denominator(1001)
        if seconds <= 1
        else 1 / Fraction(seconds).limit_denominator(1000)
    )


def rate_of_stamps(times: Iterable[Fraction | None]) -> Fraction | None:
    """A header's rate is the sensor's, of whose frames a recording may hold only some."""
    known = [time for time in itertools.islice(times, 200) if time is not None]
    steps = [later - earlier for earlier, later in itertools.pairwise(known)]
    return rate_of_step(statistics.median_low(steps)) if steps else None


def is_word(dtype: "np.dtype[Any]") -> bool:
    return dtype.kind == "u" and dtype.itemsize <= 2


def oriented(pixels: Array, orientation: object) -> Array:
    """By an EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels


def to_16_bits(pixels: Array, bits: int) -> Array:
    """For colour, whose white must stay white."""
    return (
        pixels if bits in (8, 16) else (pixels.clip(0, 2**bits - 1) * (65535 / (2**bits - 1)) + 0.5).astype("u2")
    )
