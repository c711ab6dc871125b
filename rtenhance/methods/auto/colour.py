"""What the spot readings say of black and of the light's colour."""

from typing import NamedTuple

import numpy as np

from rtenhance.methods.shared.noise import BLACK
from rtenhance.methods.shared.numbers import LEVEL, quantile, ramp
from rtkernels.runtime.types import Array

_MOST_ERROR = 3 * LEVEL  # of a camera's chroma at black
_NEAR_BLACK = 3 * LEVEL, 9 * LEVEL  # above these, the colour of the darkest parts is more and more their own
_MOST_CAST = 0.6  # chroma for a luma of 1; about that of a sodium lamp


class Tints(NamedTuple):
    black_u: float
    black_v: float
    cast_u: float
    cast_v: float


def by_level(spots: Array) -> Array:
    """Rows of Y, U and V from the darkest spot up, without those in black bars."""
    ordered = spots[:, spots[0].argsort()]
    bars = int(ordered[0].searchsorted(np.float32(BLACK)))
    return ordered[:, min(bars, ordered.shape[1] * 2 // 3) :]


def darkest_level(ordered: Array) -> float:
    """Of the darkest channel, since a veil lies on all three: a deep red wall is not fog."""
    luma, u, v = ordered[:, : ordered.shape[1] // 4 + 1]
    return quantile(luma + np.minimum(np.minimum(1.8 * u, 1.5 * v), -0.3 * u - 0.6 * v), 0.16)


def tints(ordered: Array, black: float, with_cast: bool) -> Tints:
    level, *chroma = (quantile(row, 0.5) for row in ordered[:, : ordered.shape[1] // 10 + 1])
    error, veiled = 1 - ramp(level, *_NEAR_BLACK), min(black / max(level, BLACK), 1)
    black_u, black_v = (
        max(min(max(each, -_MOST_ERROR), _MOST_ERROR) * error, each * veiled, key=abs) for each in chroma
    )
    if not with_cast:
        return Tints(black_u, black_v, 0.0, 0.0)
    # The lit part is taken to be grey on the whole. Its median ignores a red car or a lamp.
    lit = int(ordered[0].searchsorted(0.3 * ordered[0, int(0.98 * ordered.shape[1])]))
    luma, u, v = ordered[:, max(lit, ordered.shape[1] // 2) :]
    luma = np.maximum(luma - black, 2 * LEVEL)
    cast_u, cast_v = (
        min(max(quantile((each - np.clip(each, min(tint, 0), max(tint, 0))) / luma, 0.5), -_MOST_CAST), _MOST_CAST)
        for each, tint in ((u, black_u), (v, black_v))
    )
    return Tints(black_u, black_v, cast_u, cast_v)
