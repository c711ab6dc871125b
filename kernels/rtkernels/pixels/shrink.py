"""From a picture to a map."""

from rtkernels.pixels.picture import (
    Bands,
    Picture,
    colour_excess,
    empty_map,
    fetch_ahead,
    luma_level,
    one_band,
    read_value,
    unit_chroma,
    unit_luma,
)
from rtkernels.runtime.jit import by_layout, inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    Vector,
    evens,
    get,
    load,
    load_bgr_quad_max,
    load_quad_max,
    load_quad_sum,
    maximum,
    odds,
    put,
    scratch_rows,
    store,
)
from rtkernels.simd.elementary import clamp


def shrink_max(picture: Picture, factor: int, bands: Bands = one_band, rough: bool = False) -> Array:
    """The largest V = max(R, G, B) in each block, within 0..1. `factor` is 2, 4, 8, ...

    `rough` reads only every other pair of rows of large blocks.
    """
    peak = empty_map(picture, factor)
    _run(picture, factor, 4 if rough and factor >= 16 else 2, peak, None, bands)
    return peak


def survey(picture: Picture, factor: int, bands: Bands = one_band) -> tuple[Array, Array]:
    """The mean V, of the brightest in each 2×2 pixels, and the mean luma of each block.

    Of large blocks, two pairs of rows are read.
    """
    peak, mean = empty_map(picture, factor), empty_map(picture, factor)
    _run(picture, factor, survey_step(factor), peak, mean, bands)
    return peak, mean


def survey_step(factor: int) -> int:
    return factor // 2 if factor >= 16 else 2


def _run(picture: Picture, factor: int, step: int, peak: Array, mean: Array | None, bands: Bands) -> None:
    width = peak.shape[1] * factor // 2
    bands(
        len(peak),
        lambda first, stop: _shrink(picture, factor, step, scratch_rows(2, width), peak, mean, first, stop),
    )


@inline
def _any_quad_max(picture: Picture, upper: int, lower: int, x: int) -> Vector:
    left = maximum(read_value(picture, upper, 2 * x), read_value(picture, lower, 2 * x))
    right = maximum(read_value(picture, upper, 2 * x + LANES), read_value(picture, lower, 2 * x + LANES))
    return maximum(evens(left, right), odds(left, right))


def _yuv_quad_max(picture: Picture, upper: int, lower: int, x: int) -> Vector:
    if picture.shift_x & picture.shift_y:
        # Four pixels share their chroma, so the brightest is the one with the most luma.
        u, v = load(picture.u, upper >> 1, x), load(picture.v, upper >> 1, x)
        excess = colour_excess(picture, unit_chroma(picture, u), unit_chroma(picture, v))
        return unit_luma(picture, load_quad_max(picture.main, upper, lower, 2 * x)) + excess
    return _any_quad_max(picture, upper, lower, x)


def _mono_quad_max(picture: Picture, upper: int, lower: int, x: int) -> Vector:
    return unit_luma(picture, load_quad_max(picture.main, upper, lower, 2 * x))


def _bgr_quad_max(picture: Picture, upper: int, lower: int, x: int) -> Vector:
    if 2 * (x + LANES) > picture.main.shape[1]:  # beyond the row's end, the fast load repeats red alone
        return _any_quad_max(picture, upper, lower, x)
    return load_bgr_quad_max(picture.main, upper, lower, 2 * x) * (1 / picture.span)


_quad_max = by_layout(yuv=_yuv_quad_max, bgr=_bgr_quad_max, mono=_mono_quad_max)


def _planar_quad_sum(picture: Picture, upper: int, lower: int, x: int) -> Vector:
    return load_quad_sum(picture.main, upper, lower, 2 * x)


def _bgr_quad_sum(picture: Picture, upper: int, lower: int, x: int) -> Vector:
    left = luma_level(picture, upper, 2 * x) + luma_level(picture, lower, 2 * x)
    right = luma_level(picture, upper, 2 * x + LANES) + luma_level(picture, lower, 2 * x + LANES)
    return evens(left, right) + odds(left, right)


_quad_sum = by_layout(yuv=_planar_quad_sum, bgr=_bgr_quad_sum, mono=_planar_quad_sum)
_PEAKS, _SUMS = range(2)


@kernel
def _shrink(
    picture: Picture, factor: int, step: int, rows: Array, peak: Array, mean: Array | None, first: int, stop: int
) -> None:
    height, cells = picture.main.shape[0], peak.shape[1]
    for row in range(first, stop):
        width, samples = cells * factor >> 1, 0
        for x in range(0, width, LANES):
            put(rows, _PEAKS, x, 0.0)
            if mean is not None:
                put(rows, _SUMS, x, 0.0)
        for y in range(row * factor, min((row + 1) * factor, height), step):
            below = min(y + 1, height - 1)
            samples += 2 * factor
            for x in range(0, width, LANES):
                fetch_ahead(picture, y + 2 * step, 2 * x)
                if mean is None:
                    put(rows, _PEAKS, x, maximum(get(rows, _PEAKS, x), _quad_max(picture, y, below, x)))
                else:
                    put(rows, _PEAKS, x, get(rows, _PEAKS, x) + _quad_max(picture, y, below, x))
                    put(rows, _SUMS, x, get(rows, _SUMS, x) + _quad_sum(picture, y, below, x))
        while width > cells:
            width >>= 1
            for x in range(0, width, LANES):
                left, right = get(rows, _PEAKS, 2 * x), get(rows, _PEAKS, 2 * x + LANES)
                if mean is None:
                    put(rows, _PEAKS, x, maximum(evens(left, right), odds(left, right)))
                else:
                    put(rows, _PEAKS, x, evens(left, right) + odds(left, right))
                    left, right = get(rows, _SUMS, 2 * x), get(rows, _SUMS, 2 * x + LANES)
                    put(rows, _SUMS, x, evens(left, right) + odds(left, right))
        for x in range(0, cells, LANES):
            store(peak, row, x, clamp(get(rows, _PEAKS, x) * (1 if mean is None else 4 / samples), 0.0, 1.0))
            if mean is not None:
                store(mean, row, x, clamp(unit_luma(picture, get(rows, _SUMS, x) * (1 / samples)), 0.0, 1.0))
