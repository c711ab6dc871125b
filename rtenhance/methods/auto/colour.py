"""What the spot readings say of black and of the light's colour."""

from typing import NamedTuple

import numpy as np

from rtenhance.methods.auto.tuning import Tuning
from rtenhance.methods.shared.noise import BLACK
from rtenhance.methods.shared.numbers import LEVEL, quantile, ramp
from rtkernels.runtime.types import Array

_MOST_CAST = 0.6  # chroma for a luma of 1; about that of a sodium lamp


def by_level(spots: Array) -> Array:
    """Rows of Y, U and V from the darkest spot up, without those in black bars."""
    ordered = spots[:, spots[0].argsort()]
    bars = int(ordered[0].searchsorted(np.float32(BLACK)))
    return ordered[:, min(bars, ordered.shape[1] * 2 // 3) :]


def darkest_level(ordered: Array) -> float:
    """Of the darkest channel, since a veil lies on all three: a deep red wall is not fog."""
    luma, u, v = ordered[:, : ordered.shape[1] // 4 + 1]
    return quantile(luma + np.minimum(np.minimum(1.8 * u, 1.5 * v), -0.3 * u - 0.6 * v), 0.16)


class Chroma(NamedTuple):
    u: float
    v: float


def colour_of_black(ordered: Array, black: float, tuning: Tuning) -> Chroma:
    """A veil's colour, or the camera's error. The brighter the darkest parts, the more it is their own."""
    level, *chroma = (quantile(row, 0.5) for row in ordered[:, : ordered.shape[1] // 10 + 1])
    most = tuning.chroma_error
    error, veiled = 1 - ramp(level, most, 3 * most), min(black / max(level, BLACK), 1)
    return Chroma(*(max(min(max(each, -most), most) * error, each * veiled, key=abs) for each in chroma))


def colour_of_light(ordered: Array, tints: Chroma) -> Chroma:
    """Grey world: the lit part is taken to be grey on the whole. Its median ignores a red car or a lamp."""
    lit = int(ordered[0].searchsorted(0.3 * ordered[0, int(0.98 * ordered.shape[1])]))
    luma, *chroma = ordered[:, max(lit, ordered.shape[1] // 2) :]
    luma = np.maximum(luma, 2 * LEVEL)
    casts = (
        quantile((each - np.clip(each, min(tint, 0), max(tint, 0))) / luma, 0.5)
        for each, tint in zip(chroma, tints, strict=True)
    )
    return Chroma(*(min(max(cast, -_MOST_CAST), _MOST_CAST) for cast in casts))
