"""Motion compensation: moving each block of a plane by its vector.

A tile that moves as one, by whole samples, is read where it lies. Any other is put together in spare rows.
"""

import math
from typing import NamedTuple

from rtkernels.pixels.clean import TILE_HEIGHT, TILE_WIDTH, Plane
from rtkernels.runtime.jit import inline
from rtkernels.runtime.types import Array
from rtkernels.simd import MARGIN, Vector, get, put, words

SHARPNESS = 0.45  # 0.25 would fit a parabola; more keeps fine detail better
LEAST_FRACTION = 0.1  # of a pixel; less is not worth the work, and is made up for in a later frame


class Flow(NamedTuple):
    vectors: Array  # from `estimate_motion`
    scale: int  # of the pyramid that they were found on
    rounding: float = 0.5  # is added to a vector before it is cut; if it varies over time, the errors cancel
    in_halves: bool = False  # whether luma is cut to half pixels, which spares much interpolation


class Tile(NamedTuple):
    """Where a tile's first sample lies, for `get`."""

    rows: Array
    y: int
    x: int


@inline
def _weights(share: float) -> tuple[Vector, Vector]:
    return words.splat(share * words.ONE), words.splat(SHARPNESS * share * (1 - share) * words.ONE)


@inline
def _between(a: Vector, b: Vector, c: Vector, d: Vector, weights: tuple[Vector, Vector]) -> Vector:
    """A straight line from b to c, bent as the four samples bend, or the past would blur at every frame.

    It is kept between b and c, so that it cannot ring.
    """
    value = b + words.times_fraction(c - b, weights[0]) + words.times_fraction((b - a) - (d - c), weights[1])
    return words.minimum(words.maximum(value, words.minimum(b, c)), words.maximum(b, c))


@inline
def _across(plane: Plane, y: int, x: int, share: float) -> Vector:
    rows, y = plane.rows, _row(plane, y)
    if not share:
        return get(rows, y, x)
    return _between(
        get(rows, y, x - 1), get(rows, y, x), get(rows, y, x + 1), get(rows, y, x + 2), _weights(share)
    )


@inline
def _row(plane: Plane, y: int) -> int:
    return min(max(y, 0), plane.height - 1)


@inline
def _split(distance: float, flow: Flow) -> tuple[int, float]:
    """Whole pixels, and a fraction."""
    if flow.in_halves:
        distance = math.floor(2 * distance + flow.rounding) / 2
    whole = math.floor(distance + LEAST_FRACTION)
    return whole, distance - whole if distance - whole >= LEAST_FRACTION else 0.0


@inline
def vector_at(flow: Flow, y: int, x: int) -> tuple[float, float]:
    """At this pixel of the picture, in its pixels."""
    vectors, shift = flow.vectors, 4 + (flow.scale >> 1)
    row, column = min(y >> shift, vectors.shape[0] - 1), min(x >> shift, vectors.shape[1] - 1)
    return vectors[row, column, 0] * flow.scale, vectors[row, column, 1] * flow.scale


@inline
def _moves_as_one(flow: Flow, top: int, left: int) -> bool:
    first, alike = vector_at(flow, top, left), True
    for part in range(16 * flow.scale, TILE_WIDTH, 16 * flow.scale):
        alike &= vector_at(flow, top, left + part) == first
    return alike


@inline
def _is_inside(plane: Plane, y: int, x: int) -> bool:
    """Whether a tile there needs no more than the margins."""
    last_x = plane.width + MARGIN - (TILE_WIDTH >> plane.shift_x)
    return 0 <= y <= plane.height - (TILE_HEIGHT >> plane.shift_y) and -MARGIN <= x <= last_x


@inline
def _copy(plane: Plane, top: int, x: int, out: Array, at: int) -> None:
    x = min(max(x, -MARGIN), plane.width)
    for y in range(TILE_HEIGHT >> plane.shift_y):
        put(out, y, at, get(plane.rows, _row(plane, top + y), x))


@inline
def _warp_column(plane: Plane, flow: Flow, top: int, left: int, out: Array, at: int) -> None:
    down, across = vector_at(flow, top, left)
    (dy, share_y), (dx, share_x) = _split(down, flow), _split(across, flow)
    y, x = top + dy, min(max(left + dx, 1 - MARGIN), plane.width)
    if share_y:
        a, b, c = (
            _across(plane, y - 1, x, share_x),
            _across(plane, y, x, share_x),
            _across(plane, y + 1, x, share_x),
        )
        for row in range(TILE_HEIGHT):
            d = _across(plane, y + row + 2, x, share_x)
            put(out, row, at, _between(a, b, c, d, _weights(share_y)))
            a, b, c = b, c, d
    else:
        for row in range(TILE_HEIGHT):
            put(out, row, at, _across(plane, y + row, x, share_x))


@inline
def warp_tile(plane: Plane, flow: Flow, top: int, left: int, spare: Array) -> Tile:
    """What a full-size `plane` had where this tile came from. Its edges repeat.

    A block narrower than a vector writes too far, and the next one overwrites that.
    """
    as_one, (down, across) = _moves_as_one(flow, top, left), vector_at(flow, top, left)
    (dy, share_y), (dx, share_x) = _split(down, flow), _split(across, flow)
    if as_one and not share_y and not share_x and _is_inside(plane, top + dy, left + dx):
        return Tile(plane.rows, top + dy, left + dx)
    for part in range(0, TILE_WIDTH, words.LANES if as_one or flow.scale > 1 else 16):
        _warp_column(plane, flow, top, left + part, spare, part)
    return Tile(spare, 0, 0)


@inline
def _nearest_source(plane: Plane, flow: Flow, top: int, left: int) -> tuple[int, int]:
    down, across = vector_at(flow, top, left)
    return (
        (top >> plane.shift_y) + math.floor(down * (1 - 0.5 * plane.shift_y) + flow.rounding),
        (left >> plane.shift_x) + math.floor(across * (1 - 0.5 * plane.shift_x) + flow.rounding),
    )


@inline
def shift_tile(plane: Plane, flow: Flow, top: int, left: int, spare: Array) -> Tile:
    """As `warp_tile`, for a plane of any size, by whole samples, which is enough for colour."""
    y, x = _nearest_source(plane, flow, top, left)
    if _moves_as_one(flow, top, left) and _is_inside(plane, y, x):
        return Tile(plane.rows, y, x)
    for part in range(0, TILE_WIDTH, min(16 * flow.scale, words.LANES << plane.shift_x)):
        y, x = _nearest_source(plane, flow, top, left + part)
        _copy(plane, y, x, spare, part >> plane.shift_x)
    return Tile(spare, 0, 0)
