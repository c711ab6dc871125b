"""Denoising in space and then in time, in one pass over each plane, on 14-bit words.

In space, a level blurs with [1 2 1] across and then down, with taps 1, 2 or 4 pixels apart. The
blur fades out where it would change a pixel by more than noise can explain, so it runs along an
edge and not over it. In time, the result is averaged into the *clean* picture, except where it differs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rtkernels.pixels.picture import Bands, Picture, one_band
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, MARGIN, RowPlan, Vector, get, load_bgr, prefetch, put, scratch_rows, words

BITS = 14
_HALF = words.ONE // 2
_MOST_SPATIAL, _MOST_TEMPORAL = 4000, 10_000  # beyond these, the slopes that undo them are too coarse

_plan = RowPlan()
_WORK, _KEEP, _LIMITS = _plan.take(2), _plan.take(), _plan.take(3)
_RINGS = _plan.take(2), _plan.take(4), _plan.take(8)  # for each level


class Limits(NamedTuple):
    """The changes, on 0..1, at which filtering has faded out."""

    spatial: tuple[float, float, float]  # of a pixel from the mean of its two neighbours; 0 skips a level
    temporal: float  # of the sum of four pixels side by side from their past


class _Plane(NamedTuple):
    """One plane's work."""

    bits: int
    mix: tuple[float, float, float, float]  # where the source is BGR
    spatial: tuple[int, int, int]
    temporal: int
    strength: Array
    keep: Array
    across: int  # the size of a cell in this plane
    down: int
    clean: Array


def clean_like(picture: Picture) -> Picture:
    """Blank 14-bit planes to hold the denoised picture. BGR gets YUV 4:4:4."""
    scale = 2**BITS / (picture.top + 1)
    shapes = [picture.size] * 3 if picture.main.ndim == 3 else [plane.shape for plane in picture.planes]
    planes: dict[str, Any] = dict(
        zip(("main", "u", "v"), (words.padded_plane(*shape) for shape in shapes), strict=False)
    )
    levels = {name: getattr(picture, name) * scale for name in ("black", "span", "neutral", "chroma_span", "top")}
    return picture._replace(**planes, **levels)


def denoise(
    picture: Picture,
    luma: Limits,
    chroma: Limits,
    strength: Array,
    keep: Array,
    factor: int,
    clean: Picture,
    bands: Bands = one_band,
) -> None:
    """Update `clean`. The map `strength` scales luma's spatial limits; `keep` is the past's largest share."""
    bits, packed = int(picture.top).bit_length(), picture.main.ndim == 3
    mixes = _plane_mixes(picture, clean) if packed else [(0.0, 0.0, 0.0, 0.0)] * 3
    limits = _in_words(luma, clean.span), _in_words(chroma, clean.chroma_span)
    strengths = strength, np.ones((1, keep.shape[1]), np.float32)

    def work(first: int, stop: int) -> None:
        rows = scratch_rows(_plan.count, keep.shape[1] * factor, np.int16)
        for index, target in enumerate(clean.planes):
            colour, source = index > 0, picture.planes[0 if packed else index]
            across, down = factor >> colour * clean.shift_x, factor >> colour * clean.shift_y
            plane = _Plane(bits, mixes[index], *limits[colour], strengths[colour], keep, across, down, target)
            _denoise(source, plane, rows, first * down, stop * down)

    bands(len(keep), work)


def _in_words(limits: Limits, span: float) -> tuple[tuple[int, int, int], int]:
    fine, middle, wide = [min(math.ceil(limit * span), _MOST_SPATIAL) for limit in limits.spatial]
    return (fine, middle, wide), int(min(max(limits.temporal * span, 2), _MOST_TEMPORAL))


def _plane_mixes(picture: Picture, clean: Picture) -> list[tuple[float, float, float, float]]:
    """For Y, U and V: the weights of blue, green and red, and an offset that also rounds."""
    red, blue, scale = picture.red_share, picture.blue_share, clean.span / picture.span
    green, to_u, to_v = 1 - red - blue, scale / (2 - 2 * blue), scale / (2 - 2 * red)
    return [
        (blue * scale, green * scale, red * scale, 0.5),
        (scale / 2, -green * to_u, -red * to_u, clean.neutral + 0.5),
        (-blue * to_v, -green * to_v, scale / 2, clean.neutral + 0.5),
    ]


@inline
def _mixed(pixels: Array, mix: tuple[float, float, float, float], y: int, x: int) -> Vector:
    blue, green, red = load_bgr(pixels, y, x)
    return blue * mix[0] + green * mix[1] + red * mix[2] + mix[3]


@inline
def _paint(small: Array, y: int, scale: int, across: int, rows: Array, row: int) -> bool:
    """One row of a map, scaled to whole numbers, each cell `across` wide. False if it is all zero."""
    step, largest = min(across, words.LANES), 0
    for index in range(small.shape[1] * across // step):
        level = int(small[y, index if across == step else index * step // across] * scale)
        put(rows, row, index * step, level)
        largest |= level
    return largest > 0


@inline
def _blurred(before: Vector, centre: Vector, after: Vector, limit: Vector, slope: int) -> Vector:
    pull = words.midpoint(before, after) - centre
    return centre + words.times_fraction(pull, words.shortfall(limit, words.magnitude(pull)) * slope)


@kernel
def _denoise(source: Array, plane: _Plane, rows: Array, first: int, stop: int) -> None:
    bits, mix, spatial, temporal, strength, keep, across, down, clean = plane
    height, width = clean.shape
    lag, painted, averaging = (spatial[0] > 0) + 2 * (spatial[1] > 0) + 4 * (spatial[2] > 0), -1, False
    for y in range(first - lag, min(stop, height) + lag):
        inside, done = min(max(y, 0), height - 1), y - lag
        for x in range(0, width, words.LANES):
            if source.ndim == 3:
                left, right = _mixed(source, mix, inside, x), _mixed(source, mix, inside, x + LANES)
                put(rows, _WORK, x, words.from_floats(left, right))
            else:
                put(rows, _WORK, x, words.load_scaled(source, inside, x, bits))

        cell_row, work = min(inside // down, len(strength) - 1), _WORK
        for level in range(3):
            if not spatial[level]:
                continue
            # Takes row y from one work row and leaves row y - reach in the other.
            reach, limit = 1 << level, _LIMITS + level
            ring, wrap = _RINGS[level], 2 * reach - 1
            oldest, middle = ring + (y & wrap), ring + (y + reach & wrap)
            if cell_row != painted:
                _paint(strength, cell_row, spatial[level], across, rows, limit)
            put(rows, work, -MARGIN, rows[work, MARGIN])
            put(rows, work, width, rows[work, MARGIN + width - 1])
            slope = _HALF // spatial[level]
            for x in range(0, width, words.LANES):
                # Asked for from this busy loop, the next rows arrive at no cost.
                prefetch(source, inside + 2, x)
                prefetch(clean, done + 2, x)
                here = get(rows, limit, x)
                newest = _blurred(
                    get(rows, work, x - reach), get(rows, work, x), get(rows, work, x + reach), here, slope
                )
                put(rows, work ^ 1, x, _blurred(get(rows, oldest, x), get(rows, middle, x), newest, here, slope))
                put(rows, oldest, x, newest)
            work ^= 1
        painted = cell_row

        if done < first:
            continue
        if done & (down - 1) == 0:
            averaging = _paint(keep, done // down, words.ONE, across, rows, _KEEP)
        if not averaging:  # as in a pan: the past need not even be read
            for x in range(0, width, words.LANES):
                words.store_padded(clean, done, x, get(rows, work, x))
            continue
        for x in range(0, width, words.LANES):
            now = get(rows, work, x)
            change = now - words.load_padded(clean, done, x)
            motion = words.larger(words.magnitude(words.sums_of_four(change)), words.magnitude(change))
            share = words.smaller(
                words.shortfall(temporal, motion) * (2 * words.ONE // temporal), get(rows, _KEEP, x)
            )
            words.store_padded(clean, done, x, now - words.times_fraction(change, share))
