"""Filtering in space, by as much as the noise that is left.

Each of up to three levels blurs with [1 2 1] across and down, with taps 1, 2 and 4 pixels apart, but moves no
pixel further than its limit. That is soft thresholding: noise goes, and an edge or texture loses only the limit.
The finest level is a firm threshold: its limit falls as the pull grows, so texture loses nothing.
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
_RESULTS, _RINGS = _plan.take(2), _plan.take(2 * (1 + 3 + 4))  # a ring holds a level's last rows, blurred across
SCRATCH_ROWS = _plan.count


class Levels(NamedTuple):
    """Each level's limit, in σ. A level whose limit is 0 is skipped."""

    fine: float
    middle: float
    wide: float
    spacing: int = 2  # of the middle level's taps; 3 reaches further without a third level


class Blurring(NamedTuple):
    """A picture that is still to be blurred."""

    planes: tuple[Plane, ...]
    levels: tuple[Levels, ...]  # the same for both planes of chroma
    noise: Array  # the rows of a plane of four times the σ of each quad


class Area(NamedTuple):
    """In the picture's pixels. It starts on a tile's edge."""

    top: int
    bottom: int
    left: int
    right: int
    fresh: bool  # else it lies under the last call's, with the same columns and scratch rows


def blur(plane: Plane, noise: Array, levels: Levels, out: Plane, bands: Bands = one_band) -> None:
    """`noise` is as in `Blurring`."""
    if not blurs(levels):
        out.rows[: plane.height] = plane.rows[: plane.height]
        return

    def work(first: int, stop: int) -> None:
        area = Area(first << plane.shift_y, stop << plane.shift_y, 0, plane.width << plane.shift_x, True)
        _blur(plane, noise, levels, scratch_rows(SCRATCH_ROWS, plane.width, np.int16), out.rows[first:], area)

    bands(plane.height, work)


@kernel
def _blur(plane: Plane, noise: Array, levels: Levels, rows: Array, out: Array, area: Area) -> None:
    blur_rows(plane, noise, levels, rows, out, area)


@inline
def blurs(levels: Levels) -> bool:
    return levels.fine > 0 or levels.middle > 0 or levels.wide > 0


@inline
def _towards_blur(before: Vector, centre: Vector, after: Vector, limit: Vector, firm: bool) -> Vector:
    blurred = words.midpoint(words.midpoint(before, after), centre)
    if firm:
        limit = words.shortfall(limit, words.magnitude(blurred - centre) >> 2)
    return words.minimum(words.maximum(blurred, centre - limit), centre + limit)


@inline
def blur_rows(plane: Plane, noise: Array, levels: Levels, rows: Array, out: Array, area: Area) -> None:
    """Fills `out` from its first row on, if `blurs(levels)`. Each row goes through all levels in turn."""
    first, stop = area.top >> plane.shift_y, area.bottom + plane.shift_y >> plane.shift_y
    # A level reads the last one's result beside the area too.
    left = max((area.left >> plane.shift_x) - words.LANES, 0)
    right = min((area.right >> plane.shift_x) + words.LANES, plane.width)
    reaches = int(levels.fine > 0), levels.spacing * (levels.middle > 0), 4 * (levels.wide > 0)
    strengths, lag = (levels.fine, levels.middle, levels.wide), reaches[0] + reaches[1] + reaches[2]
    for newest in range(first - lag if area.fresh else first + lag, stop + lag):
        source, row, y, ring = plane.rows, min(max(newest, 0), plane.height - 1), newest, _RINGS
        for level in range(3):
            reach = reaches[level]
            if not reach:
                continue
            oldest, middle, y = ring + y % (2 * reach), ring + (y + reach) % (2 * reach), y - reach
            target, done = rows, _RESULTS + level
            if y == newest - lag:
                target, done = out, max(y - first, 0)
            fraction = min(strengths[level] / MOST_STRENGTH, 1) * words.ONE
            quads = min(max(y, 0), plane.height - 1) << plane.shift_y >> 1
            for x in range(left, right, words.LANES):
                prefetch(plane.rows, newest + 3, x + MARGIN)
                sigma = get(noise, quads, x) if plane.shift_x else words.get_doubled(noise, quads, x >> 1)
                limit = words.times_fraction(sigma, fraction)
                before, after = get(source, row, x - reach), get(source, row, x + reach)
                across = _towards_blur(before, get(source, row, x), after, limit, level == 0)
                put(
                    target,
                    done,
                    x,
                    _towards_blur(get(rows, oldest, x), get(rows, middle, x), across, limit, level == 0),
                )
                put(rows, oldest, x, across)
            repeat_ends(target, done, plane.width)
            source, row, ring = target, done, ring + 2 * reach
