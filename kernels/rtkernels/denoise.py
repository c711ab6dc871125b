"""Denoising in space and then in time, in one pass over each plane, on 14-bit words.

In space, a level blurs with [1 2 1] across and then down, with taps 1, 2 or 4 pixels apart. The
blur fades out where it would change a pixel by more than noise can explain, so it runs along an
edge and not over it. In time, the result is averaged into the *clean* picture, except where it differs.
"""

from typing import Any, NamedTuple

import numpy as np

from rtkernels.jit import inline, kernel
from rtkernels.picture import Bands, Picture, one_band
from rtkernels.simd import LANES, MARGIN, Array, Vector, get, load_bgr, prefetch, put, scratch_rows, words

BITS = 14
_MOST_SPATIAL, _MOST_TEMPORAL = 8191, 10_000  # larger limits would overflow a word

# Scratch rows. Level n keeps a ring of 4 << n rows from _RINGS + (4 << n) - 4 on.
_WORK, _OTHER_WORK, _CHANGE, _STRENGTH, _KEEP, _RINGS = range(6)


class Limits(NamedTuple):
    """The changes, on 0..1, at which filtering has faded out."""

    spatial: tuple[float, ...]  # of a pixel from the mean of its two neighbours; one for each level
    temporal: float  # of the sum of three pixels side by side from their past


def clean_like(picture: Picture) -> Picture:
    """Blank 14-bit planes to hold the denoised picture. BGR gets YUV 4:4:4."""
    scale = 2**BITS / (picture.top + 1)
    shapes = [picture.size] * 3 if picture.main.ndim == 3 else [plane.shape for plane in picture.planes]
    planes: dict[str, Any] = dict(
        zip(("main", "u", "v"), (np.zeros(shape, np.uint16) for shape in shapes), strict=False)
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
    mixes = _plane_mixes(picture, clean)

    def work(first: int, stop: int) -> None:
        for index, target in enumerate(clean.planes):
            limits, span = (chroma, clean.chroma_span) if index else (luma, clean.span)
            across, down = (factor >> picture.shift_x, factor >> picture.shift_y) if index else (factor, factor)
            spatial = np.array(
                [min(max(2 * limit * span, 1), _MOST_SPATIAL) for limit in limits.spatial], np.int64
            )
            temporal = int(min(max(limits.temporal * span, 2), _MOST_TEMPORAL))
            rows = scratch_rows(_RINGS + (4 << len(spatial)) - 4, keep.shape[1] * across, np.int16)
            source = picture.planes[0 if packed else index]
            maps = strength, keep, across, down
            _denoise(
                source,
                bits,
                mixes[index],
                spatial,
                temporal,
                maps,
                index > 0,
                rows,
                target,
                first * down,
                stop * down,
            )

    bands(len(keep), work)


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
def _paint(small: Array, y: int, across: int, rows: Array, row: int) -> None:
    """One row of a map as fractions, each cell `across` wide."""
    for cell in range(small.shape[1]):
        fraction = int(small[y, cell] * words.ONE)
        for x in range(cell * across, (cell + 1) * across, words.LANES):
            put(rows, row, x, fraction)


@inline
def _repeat_ends(rows: Array, row: int, width: int) -> None:
    put(rows, row, -MARGIN, rows[row, MARGIN])
    put(rows, row, width, rows[row, MARGIN + width - 1])


@inline
def _blurred(before: Vector, centre: Vector, after: Vector, limit: Vector, slope: int) -> Vector:
    pull = (before - centre) + (after - centre)
    return centre + words.times_fraction(pull, words.shortfall(limit, words.magnitude(pull)) * slope)


@inline
def _blur_level(rows: Array, level: int, y: int, width: int, limit: int, everywhere: bool) -> None:
    """Take row `y` from one work row, and leave row `y - reach` in the other."""
    reach, wrap = 1 << level, (4 << level) - 1
    source, ring = _WORK + (level & 1), _RINGS + wrap - 3
    newest, middle, oldest = ring + (y & wrap), ring + (y - reach & wrap), ring + (y - 2 * reach & wrap)
    slope = _MOST_SPATIAL // limit
    _repeat_ends(rows, source, width)
    for x in range(0, width, words.LANES):
        local = words.times_fraction(words.larger(get(rows, _STRENGTH, x), everywhere * words.ONE), limit)
        across = _blurred(
            get(rows, source, x - reach), get(rows, source, x), get(rows, source, x + reach), local, slope
        )
        put(rows, newest, x, across)
        put(rows, source ^ 1, x, _blurred(get(rows, oldest, x), get(rows, middle, x), across, local, slope))


@inline
def _average(rows: Array, source: int, limit: int, clean: Array, y: int) -> None:
    width, slope = clean.shape[1], 2 * words.ONE // limit
    for x in range(0, width, words.LANES):
        prefetch(clean, y + 2, x)
        put(rows, _CHANGE, x, get(rows, source, x) - words.load(clean, y, x))
    _repeat_ends(rows, _CHANGE, width)
    for x in range(0, width, words.LANES):
        change = get(rows, _CHANGE, x)
        three = get(rows, _CHANGE, x - 1) + change + get(rows, _CHANGE, x + 1)
        motion = words.larger(words.magnitude(three), words.magnitude(change))
        keep = words.smaller(words.shortfall(limit, motion) * slope, get(rows, _KEEP, x))
        words.store(clean, y, x, get(rows, source, x) - words.times_fraction(change, keep))


@kernel
def _denoise(
    source: Array,
    bits: int,
    mix: tuple[float, float, float, float],
    spatial: Array,
    temporal: int,
    maps: tuple[Array, Array, int, int],
    everywhere: bool,
    rows: Array,
    clean: Array,
    first: int,
    stop: int,
) -> None:
    strength, keep, across, down = maps
    height, width = clean.shape
    lag, painted = (1 << len(spatial)) - 1, -1
    for y in range(first - lag, min(stop, height) + lag):
        inside = min(max(y, 0), height - 1)
        for x in range(0, width, words.LANES):
            prefetch(source, inside + 2, x)
            if source.ndim == 3:
                prefetch(source, inside + 2, x + LANES)
                put(
                    rows,
                    _WORK,
                    x,
                    words.from_floats(_mixed(source, mix, inside, x), _mixed(source, mix, inside, x + LANES)),
                )
            else:
                put(rows, _WORK, x, words.load_scaled(source, inside, x, bits))
        if inside // down != painted and not everywhere:
            painted = inside // down
            _paint(strength, painted, across, rows, _STRENGTH)
        for level in range(len(spatial)):
            _blur_level(rows, level, y, width, spatial[level], everywhere)
        if y - lag >= first:
            if (y - lag) & (down - 1) == 0:
                _paint(keep, (y - lag) // down, across, rows, _KEEP)
            _average(rows, _WORK + (len(spatial) & 1), temporal, clean, y - lag)
