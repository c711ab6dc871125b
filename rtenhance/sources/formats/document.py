"""What every format gives."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rtenhance.errors import InputError
from rtkernels.runtime.types import Array


class Page(NamedTuple):
    read: Callable[[], Array]  # H×W, or H×W×3 RGB or ×4 RGBA; upright, in the file's own kind of number
    time: Fraction | None = None  # in seconds, from any start
    fields: Mapping[str, float] = {}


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
