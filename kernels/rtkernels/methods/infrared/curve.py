"""The global curve from a level to grey: 64 straight pieces, which grow longer away from level 0."""

from typing import TypeAlias

import numpy as np

from rtkernels.runtime.jit import inline
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, Vector, any_lane, load, magnitude, rough_reciprocal_sqrt, splat, where
from rtkernels.simd.elementary import clamp
from rtkernels.simd.tables import look_up

_PIECES = 2 * LANES  # on each side of 0
_GROWTH, _SLACK = 3.0, 1e-3
_WARM = ((1 - np.arange(_PIECES + 1).clip(0, _PIECES - 0.2) / _PIECES) ** -2 - 1) / _GROWTH
LEVELS = np.concatenate([-_WARM[:0:-1], _WARM])  # of the knots

Row: TypeAlias = tuple[Vector, Vector]
Curve: TypeAlias = tuple[Row, Row, Row, Row]


def pieces_of(greys: Array) -> Array:
    """From the grey at each of LEVELS: the offsets and the slopes of the pieces near 0, and then of those far off.

    Each row has cold pieces, and then warm ones.
    """
    slopes = np.diff(greys) / np.diff(LEVELS)
    lines = greys[:-1] - slopes * LEVELS[:-1], slopes
    sides = np.array([(each[_PIECES - 1 :: -1], each[_PIECES:]) for each in lines], np.float32)
    return np.concatenate([sides[..., :LANES], sides[..., LANES:]]).reshape(4, _PIECES)


@inline
def _row(pieces: Array, row: int) -> Row:
    return load(pieces, row, 0), load(pieces, row, LANES)


@inline
def load_curve(pieces: Array) -> Curve:
    return _row(pieces, 0), _row(pieces, 1), _row(pieces, 2), _row(pieces, 3)


@inline
def grey_at(curve: Curve, level: Vector) -> tuple[Vector, Vector]:
    """The grey, from 0 to 1, and the curve's slope."""
    piece = _PIECES - rough_reciprocal_sqrt(1.0 + magnitude(level) * _GROWTH) * _PIECES
    is_far, side = piece > LANES - _SLACK, where(level > 0.0, splat(LANES), splat(0.0))
    place = clamp(piece, 0.0, LANES - _SLACK) + side
    offset, slope = look_up(curve[0], place), look_up(curve[1], place)
    if any_lane(is_far):  # which only something very hot or cold is
        place = clamp(piece - LANES, 0.0, LANES - _SLACK) + side
        offset, slope = (
            where(is_far, look_up(curve[2], place), offset),
            where(is_far, look_up(curve[3], place), slope),
        )
    return clamp(offset + slope * level, 0.0, 1.0), slope
