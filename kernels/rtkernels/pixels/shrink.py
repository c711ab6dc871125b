"""From a picture to a map."""

from rtkernels.pixels.picture import (
    Bands,
    Picture,
    colour_excess,
    empty_map,
    fetch_ahead,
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
    step, width = 4 if rough and factor >= 16 else 2, peak.shape[1] * factor // 2
    bands(len(peak), lambda first, stop: _shrink(picture, factor, step, scratch_rows(1, width), peak, first, stop))
    return peak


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


@kernel
def _shrink(picture: Picture, factor: int, step: int, rows: Array, peak: Array, first: int, stop: int) -> None:
    height, cells = picture.main.shape[0], peak.shape[1]
    for row in range(first, stop):
        width = cells * factor >> 1
        for x in range(0, width, LANES):
            put(rows, 0, x, 0.0)
        for y in range(row * factor, min((row + 1) * factor, height), step):
            below = min(y + 1, height - 1)
            for x in range(0, width, LANES):
                fetch_ahead(picture, y + 2 * step, 2 * x)
                put(rows, 0, x, maximum(get(rows, 0, x), _quad_max(picture, y, below, x)))
        while width > cells:
            width >>= 1
            for x in range(0, width, LANES):
                left, right = get(rows, 0, 2 * x), get(rows, 0, 2 * x + LANES)
                put(rows, 0, x, maximum(evens(left, right), odds(left, right)))
        for x in range(0, cells, LANES):
            store(peak, row, x, clamp(get(rows, 0, x), 0.0, 1.0))
