"""The global curve from a level to grey: 64 straight pieces, which grow longer away from level 0."""

from typing import TypeAlias

import numpy as np

from rtkernels.runtime.jit import inline
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, Vector, load, magnitude, rough_reciprocal_sqrt, where
from rtkernels.simd.elementary import clamp
from rtkernels.simd.tables import look_up

_PIECES = 2 * LANES  # on each side of 0
_GROWTH = 3.0
_WARM = ((1 - np.arange(_PIECES + 1).clip(0, _PIECES - 0.2) / _PIECES) ** -2 - 1) / _GROWTH
LEVELS = np.concatenate([-_WARM[:0:-1], _WARM])  # of the knots

Row: TypeAlias = tuple[Vector, Vector]
Curve: TypeAlias = tuple[Row, Row, Row, Row]


def pieces_of(greys: Array) -> Array:
    """From the grey at each of LEVELS: the offsets of the cold and of the warm pieces, and then their slopes."""
    slopes = np.diff(greys) / np.diff(LEVELS)
    lines = greys[:-1] - slopes * LEVELS[:-1], slopes
    return np.array([side for each in lines for side in (each[_PIECES - 1 :: -1], each[_PIECES:])], np.float32)


@inline
def _row(pieces: Array, row: int) -> Row:
    return load(pieces, row, 0), load(pieces, row, LANES)


@inline
def load_curve(pieces: Array) -> Curve:
    return _row(pieces, 0), _row(pieces, 1), _row(pieces, 2), _row(pieces, 3)


@inline
def grey_at(curve: Curve, level: Vector) -> tuple[Vector, Vector]:
    """The grey, from 0 to 1, and the curve's slope."""
    piece, warm = _PIECES - rough_reciprocal_sqrt(1.0 + magnitude(level) * _GROWTH) * _PIECES, level > 0.0
    offset = where(warm, look_up(curve[1], piece), look_up(curve[0], piece))
    slope = where(warm, look_up(curve[3], piece), look_up(curve[2], piece))
    return clamp(offset + slope * level, 0.0, 1.0), slope
