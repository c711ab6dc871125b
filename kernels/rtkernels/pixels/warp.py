"""Motion compensation: moving each block of a plane by its vector.

A *tile* is written to one scratch row, with its own rows PITCH apart.
"""

import math
from typing import NamedTuple

from rtkernels.pixels.clean import TILE_HEIGHT, TILE_WIDTH, Plane
from rtkernels.runtime.jit import inline
from rtkernels.runtime.types import Array
from rtkernels.simd import MARGIN, Vector, get, put, words

PITCH = TILE_WIDTH + words.LANES
LEAST_FRACTION = 0.1  # of a pixel; less is not worth the work, and is made up for in a later frame


class Flow(NamedTuple):
    vectors: Array  # from `estimate_motion`
    scale: int  # of the pyramid that they were found on
    rounding: float = 0.5  # is added to a vector that is cut to whole pixels


@inline
def _cubic_weights(share: float) -> tuple[Vector, Vector, Vector]:
    """Keys's, for the first, third and fourth of four samples. Bilinear would blur the past at every frame."""
    bend = -0.75 * share * (1 - share)
    third = share * (0.75 + share * (1.5 - 1.25 * share))
    return (
        words.splat(bend * (1 - share) * words.ONE),
        words.splat(third * words.ONE),
        words.splat(bend * share * words.ONE),
    )


@inline
def _cubic(a: Vector, b: Vector, c: Vector, d: Vector, weights: tuple[Vector, Vector, Vector]) -> Vector:
    """Kept between the two nearest samples, so that it cannot ring."""
    outer = words.times_fraction(a - b, weights[0]) + words.times_fraction(d - b, weights[2])
    value = b + outer + words.times_fraction(c - b, weights[1])
    return words.minimum(words.maximum(value, words.minimum(b, c)), words.maximum(b, c))


@inline
def _across(plane: Plane, y: int, x: int, weights: tuple[Vector, Vector, Vector]) -> Vector:
    rows = plane.rows
    return _cubic(get(rows, y, x - 1), get(rows, y, x), get(rows, y, x + 1), get(rows, y, x + 2), weights)


@inline
def _row(plane: Plane, y: int) -> int:
    return min(max(y, 0), plane.height - 1)


@inline
def _split(distance: float) -> tuple[int, float]:
    """Whole pixels, and a fraction."""
    whole = math.floor(distance + LEAST_FRACTION)
    return whole, distance - whole if distance - whole >= LEAST_FRACTION else 0.0


@inline
def vector_at(flow: Flow, y: int, x: int) -> tuple[float, float]:
    """At this pixel of the picture, in its pixels."""
    vectors, shift = flow.vectors, 4 + (flow.scale >> 1)
    row, column = min(y >> shift, vectors.shape[0] - 1), min(x >> shift, vectors.shape[1] - 1)
    return vectors[row, column, 0] * flow.scale, vectors[row, column, 1] * flow.scale


@inline
def _copy(plane: Plane, top: int, x: int, count: int, out: Array, at: int) -> None:
    x = min(max(x, -MARGIN), plane.width)
    if 0 <= top <= plane.height - count:
        for y in range(count):
            put(out, 0, at + y * PITCH, get(plane.rows, top + y, x))
    else:
        for y in range(count):
            put(out, 0, at + y * PITCH, get(plane.rows, _row(plane, top + y), x))


@inline
def _warp_column(plane: Plane, down: float, across: float, top: int, left: int, out: Array, at: int) -> None:
    (dy, share_y), (dx, share_x) = _split(down), _split(across)
    y, x = top + dy, min(max(left + dx, 1 - MARGIN), plane.width)
    if share_y:
        by_y, by_x = _cubic_weights(share_y), _cubic_weights(share_x)
        a, b = _across(plane, _row(plane, y - 1), x, by_x), _across(plane, _row(plane, y), x, by_x)
        c = _across(plane, _row(plane, y + 1), x, by_x)
        for row in range(TILE_HEIGHT):
            d = _across(plane, _row(plane, y + row + 2), x, by_x)
            put(out, 0, at + row * PITCH, _cubic(a, b, c, d, by_y))
            a, b, c = b, c, d
    elif share_x:
        by_x = _cubic_weights(share_x)
        for row in range(TILE_HEIGHT):
            put(out, 0, at + row * PITCH, _across(plane, _row(plane, y + row), x, by_x))
    else:
        _copy(plane, y, x, TILE_HEIGHT, out, at)


@inline
def warp_tile(plane: Plane, flow: Flow, top: int, left: int, out: Array, at: int) -> None:
    """What a full-size `plane` had where this tile came from. Its edges repeat.

    A block narrower than a vector writes too far, and the next one overwrites that.
    """
    for part in range(0, TILE_WIDTH, min(16 * flow.scale, words.LANES)):
        down, across = vector_at(flow, top, left + part)
        _warp_column(plane, down, across, top, left + part, out, at + part)


@inline
def shift_tile(plane: Plane, flow: Flow, top: int, left: int, out: Array, at: int) -> None:
    """As `warp_tile`, for a plane of any size, by whole samples.

    That is enough for colour, if `flow.rounding` changes from frame to frame so that its errors cancel.
    """
    shift_x, shift_y = plane.shift_x, plane.shift_y
    for part in range(0, TILE_WIDTH, min(16 * flow.scale, words.LANES << shift_x)):
        down, across = vector_at(flow, top, left + part)
        y = (top >> shift_y) + math.floor(down * (1 - 0.5 * shift_y) + flow.rounding)
        x = (left + part >> shift_x) + math.floor(across * (1 - 0.5 * shift_x) + flow.rounding)
        for first in range(0, TILE_HEIGHT >> shift_y, TILE_HEIGHT // 2):
            _copy(plane, y + first, x, TILE_HEIGHT // 2, out, at + first * PITCH + (part >> shift_x))
