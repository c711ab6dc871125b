"""Filtering in space, by as much as the noise that is left.

Each of up to three levels blurs with [1 2 1] across and down, with taps 1, 2 and 4 pixels apart, but moves no
pixel further than its limit. That is soft thresholding: noise goes, and an edge or texture loses only the limit.
"""

from typing import NamedTuple

import numpy as np

from rtkernels.pixels.clean import Plane, repeat_ends
from rtkernels.pixels.picture import Bands, one_band
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import MARGIN, RowPlan, Vector, get, prefetch, put, scratch_rows, words

MOST_STRENGTH = 4.0

_plan = RowPlan()
_FINE, _MIDDLE = _plan.take(2), _plan.take()  # results
_FINE_RING, _MIDDLE_RING, _WIDE_RING = _plan.take(2), _plan.take(6), _plan.take(8)  # rows blurred across


class Levels(NamedTuple):
    """Each level's limit, in σ. A level whose limit is 0 is skipped."""

    fine: float
    middle: float
    wide: float
    spacing: int = 2  # of the middle level's taps; 3 reaches further without a third level


class Blurring(NamedTuple):
    """A picture that is still to be blurred."""

    planes: tuple[Plane, ...]
    levels: tuple[Levels, ...]
    noise: Array  # the rows of a plane of four times the σ of each quad


class Rows(NamedTuple):
    first: int
    stop: int
    fresh: bool  # else they follow the last call's, with the same scratch rows
    origin: int  # the one that is row 0 of the output


SCRATCH_ROWS = _plan.count


def blur(plane: Plane, noise: Array, levels: Levels, out: Plane, bands: Bands = one_band) -> None:
    """`noise` is as in `Blurring`."""

    def work(first: int, stop: int) -> None:
        _blur(plane, noise, levels, scratch_rows(_plan.count, plane.width, np.int16), out.rows, first, stop)

    bands(plane.height, work)


@inline
def _as_fraction(strength: float) -> Vector:
    return words.splat(min(strength / MOST_STRENGTH, 1) * words.ONE)


@inline
def _in_ring(ring: int, reach: int, y: int) -> tuple[int, int]:
    """The rows that hold y − 2 × reach and y − reach."""
    return ring + y % (2 * reach), ring + (y + reach) % (2 * reach)


@inline
def _towards_blur(before: Vector, centre: Vector, after: Vector, limit: Vector) -> Vector:
    blurred = words.midpoint(words.midpoint(before, after), centre)
    return words.minimum(words.maximum(blurred, centre - limit), centre + limit)


@inline
def _level(
    source: Array, row: int, x: int, reach: int, limit: Vector, rows: Array, ring: tuple[int, int]
) -> Vector:
    """Takes row y, and returns row y − reach."""
    newest = _towards_blur(get(source, row, x - reach), get(source, row, x), get(source, row, x + reach), limit)
    oldest, middle = ring
    result = _towards_blur(get(rows, oldest, x), get(rows, middle, x), newest, limit)
    put(rows, oldest, x, newest)
    return result


@inline
def _noise_at(plane: Plane, noise: Array, y: int, x: int, halved: bool) -> Vector:
    row = min(max(y, 0), plane.height - 1) << plane.shift_y >> 1
    return get(noise, row, x) if halved else words.get_doubled(noise, row, x >> 1)


@kernel
def _blur(plane: Plane, noise: Array, levels: Levels, rows: Array, out: Array, first: int, stop: int) -> None:
    blur_rows(plane, noise, levels, rows, out, Rows(first, stop, True, 0))


@inline
def blur_rows(plane: Plane, noise: Array, levels: Levels, rows: Array, out: Array, wanted: Rows) -> None:
    if not levels.wide and not (levels.fine and levels.middle):
        _blur_once(plane, noise, levels, rows, out, wanted)
    elif plane.shift_x:  # two copies, so that neither has this test in its loop
        _blur_rows(plane, noise, levels, rows, out, wanted, True)
    else:
        _blur_rows(plane, noise, levels, rows, out, wanted, False)


@inline
def _blur_once(plane: Plane, noise: Array, levels: Levels, rows: Array, out: Array, wanted: Rows) -> None:
    first, stop, fresh, origin = wanted
    reach, lag, strength = (levels.spacing, -1, levels.middle) if levels.middle else (1, 1, levels.fine)
    fraction = _as_fraction(strength)
    for y in range(first - reach if fresh else first + reach, stop + reach):
        inside, done = min(max(y, 0), plane.height - 1), max(y - reach, first) - origin
        ring = _in_ring(_MIDDLE_RING, reach, y)
        for x in range(0, plane.width, words.LANES):
            prefetch(plane.rows, y + 3, x + MARGIN)
            limit = words.times_fraction(_noise_at(plane, noise, y - lag, x, plane.shift_x > 0), fraction)
            put(out, done, x, _level(plane.rows, inside, x, reach, limit, rows, ring))


@inline
def _blur_rows(
    plane: Plane, noise: Array, levels: Levels, rows: Array, out: Array, wanted: Rows, halved: bool
) -> None:
    first, stop, fresh, origin = wanted
    reach, width = 1 + levels.spacing + 4 * (levels.wide > 0), plane.width
    fine, middle, wide = _as_fraction(levels.fine), _as_fraction(levels.middle), _as_fraction(levels.wide)
    # The second level works on the row that the first made last time round, which lets them share a loop.
    for y in range(first - reach if fresh else first + reach + 1, stop + reach + 1):
        inside, done = min(max(y, 0), plane.height - 1), max(y - reach - 1, first) - origin
        made, taken = _FINE + (y & 1), _FINE + (~y & 1)
        rings = _in_ring(_FINE_RING, 1, y), _in_ring(_MIDDLE_RING, levels.spacing, y), _in_ring(_WIDE_RING, 4, y)
        target, row = (rows, _MIDDLE) if levels.wide else (out, done)
        for x in range(0, width, words.LANES):
            prefetch(plane.rows, y + 3, x + MARGIN)
            sigma = _noise_at(plane, noise, y - 1, x, halved)  # one row's serves both
            put(rows, made, x, _level(plane.rows, inside, x, 1, words.times_fraction(sigma, fine), rows, rings[0]))
            put(
                target,
                row,
                x,
                _level(rows, taken, x, levels.spacing, words.times_fraction(sigma, middle), rows, rings[1]),
            )
        repeat_ends(rows, made, width)
        if levels.wide:
            repeat_ends(rows, _MIDDLE, width)
            for x in range(0, width, words.LANES):
                limit = words.times_fraction(_noise_at(plane, noise, y - 6, x, halved), wide)
                put(out, done, x, _level(rows, _MIDDLE, x, 4, limit, rows, rings[2]))
