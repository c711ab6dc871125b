"""From a picture to a map."""

from rtkernels.elementary import clamp
from rtkernels.jit import by_layout, inline, kernel
from rtkernels.picture import (
    Bands,
    Picture,
    colour_excess,
    empty_map,
    one_band,
    read_value,
    unit_chroma,
    unit_luma,
)
from rtkernels.simd import (
    LANES,
    Array,
    Vector,
    evens,
    get,
    load,
    load_quad_max,
    maximum,
    odds,
    prefetch,
    put,
    scratch_rows,
    store,
)


def shrink_max(picture: Picture, factor: int, bands: Bands = one_band) -> Array:
    """The largest V = max(R, G, B) in each block, within 0..1. `factor` is 2, 4, 8, ..."""
    out = empty_map(picture, factor)
    width = out.shape[1] * factor // 2
    bands(len(out), lambda first, stop: _shrink_max(picture, factor, scratch_rows(1, width), out, first, stop))
    return out


@inline
def _any_quad_max(picture: Picture, upper: int, lower: int, x: int) -> Vector:
    left = maximum(read_value(picture, upper, 2 * x), read_value(picture, lower, 2 * x))
    right = maximum(read_value(picture, upper, 2 * x + LANES), read_value(picture, lower, 2 * x + LANES))
    return maximum(evens(left, right), odds(left, right))


def _yuv_quad_max(picture: Picture, upper: int, lower: int, x: int) -> Vector:
    if picture.shift_x & picture.shift_y:
        prefetch(picture.main, upper + 4, 2 * x)
        prefetch(picture.main, upper + 5, 2 * x)
        prefetch(picture.u, (upper >> 1) + 2, x)
        prefetch(picture.v, (upper >> 1) + 2, x)
        # Four pixels share their chroma, so the brightest is the one with the most luma.
        u, v = load(picture.u, upper >> 1, x), load(picture.v, upper >> 1, x)
        excess = colour_excess(picture, unit_chroma(picture, u), unit_chroma(picture, v))
        return unit_luma(picture, load_quad_max(picture.main, upper, lower, 2 * x)) + excess
    return _any_quad_max(picture, upper, lower, x)


def _mono_quad_max(picture: Picture, upper: int, lower: int, x: int) -> Vector:
    return unit_luma(picture, load_quad_max(picture.main, upper, lower, 2 * x))


_quad_max = by_layout(yuv=_yuv_quad_max, bgr=_any_quad_max, mono=_mono_quad_max)


@kernel
def _shrink_max(picture: Picture, factor: int, rows: Array, out: Array, first: int, stop: int) -> None:
    height, cells = picture.main.shape[0], out.shape[1]
    for row in range(first, stop):
        width = cells * factor >> 1
        for x in range(0, width, LANES):
            put(rows, 0, x, 0.0)
        for y in range(row * factor, min((row + 1) * factor, height), 2):
            below = min(y + 1, height - 1)
            for x in range(0, width, LANES):
                put(rows, 0, x, maximum(get(rows, 0, x), _quad_max(picture, y, below, x)))
        while width > cells:
            width >>= 1
            for x in range(0, width, LANES):
                left, right = get(rows, 0, 2 * x), get(rows, 0, 2 * x + LANES)
                put(rows, 0, x, maximum(evens(left, right), odds(left, right)))
        for x in range(0, cells, LANES):
            store(out, row, x, clamp(get(rows, 0, x), 0.0, 1.0))
