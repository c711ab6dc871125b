"""Whole rows between a picture and scratch, for methods that work pixel by pixel at full size.

Rows are written in order from an even one, because two of them may share a row of chroma.
"""

from rtkernels.pixels.picture import Picture, chroma_beside, colour_offsets, unit_luma
from rtkernels.runtime.jit import by_layout, inline
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    MARGIN,
    RowPlan,
    Vector,
    evens,
    get,
    load,
    load_bgr,
    odds,
    put,
    store_bgr,
    store_level,
)
from rtkernels.simd.elementary import clamp


def _yuv_colours(picture: Picture, y: int, x: int) -> tuple[Vector, Vector, Vector]:
    u, v = chroma_beside(picture, y, x)
    blue, green, red = colour_offsets(picture, u, v)
    luma = unit_luma(picture, load(picture.main, y, x))
    return clamp(luma + blue, 0.0, 1.0), clamp(luma + green, 0.0, 1.0), clamp(luma + red, 0.0, 1.0)


def _bgr_colours(picture: Picture, y: int, x: int) -> tuple[Vector, Vector, Vector]:
    blue, green, red = load_bgr(picture.main, y, x)
    return blue * (1 / picture.span), green * (1 / picture.span), red * (1 / picture.span)


def _mono_colours(picture: Picture, y: int, x: int) -> tuple[Vector, Vector, Vector]:
    grey = clamp(unit_luma(picture, load(picture.main, y, x)), 0.0, 1.0)
    return grey, grey, grey


read_colours = by_layout(yuv=_yuv_colours, bgr=_bgr_colours, mono=_mono_colours)


@inline
def repeat_ends(rows: Array, row: int, width: int) -> None:
    put(rows, row, -LANES, rows[row, MARGIN])
    put(rows, row, width, rows[row, MARGIN + width - 1])


@inline
def _ends_chroma_row(picture: Picture, y: int) -> bool:
    return y & picture.shift_y == picture.shift_y or y == picture.main.shape[0] - 1


@inline
def _at_chroma(picture: Picture, rows: Array, pair: int, y: int, x: int) -> Vector:
    """The mean over the pixels of sixteen chroma samples, of what rows `pair` and `pair + 1` hold by turns."""
    upper, lower = pair + (y & 1 & ~picture.shift_y), pair + (y & 1)
    if not picture.shift_x:
        return get(rows, lower, x)
    left = get(rows, upper, 2 * x) + get(rows, lower, 2 * x)
    right = get(rows, upper, 2 * x + LANES) + get(rows, lower, 2 * x + LANES)
    return (evens(left, right) + odds(left, right)) * 0.25


@inline
def _scale_mono(picture: Picture, rows: Array, gains: int, out: Picture, y: int) -> None:
    for x in range(0, picture.main.shape[1], LANES):
        scaled = unit_luma(picture, load(picture.main, y, x)) * get(rows, gains + (y & 1), x)
        store_level(out.main, y, x, scaled * out.span + out.black, out.top)


def _scale_yuv(picture: Picture, rows: Array, gains: int, out: Picture, y: int) -> None:
    _scale_mono(picture, rows, gains, out, y)
    repeat_ends(rows, gains + (y & 1), picture.main.shape[1])
    if _ends_chroma_row(picture, y):
        row = y >> picture.shift_y
        for x in range(0, picture.u.shape[1], LANES):
            gain = _at_chroma(picture, rows, gains, y, x) * (out.chroma_span / picture.chroma_span)
            store_level(out.u, row, x, (load(picture.u, row, x) - picture.neutral) * gain + out.neutral, out.top)
            store_level(out.v, row, x, (load(picture.v, row, x) - picture.neutral) * gain + out.neutral, out.top)


def _scale_bgr(picture: Picture, rows: Array, gains: int, out: Picture, y: int) -> None:
    for x in range(0, picture.main.shape[1], LANES):
        gain = get(rows, gains + (y & 1), x) * (out.span / picture.span)
        blue, green, red = load_bgr(picture.main, y, x)
        store_bgr(out.main, y, x, blue * gain, green * gain, red * gain, out.top)


# Multiplies row y of the picture by scratch row `gains + (y & 1)`.
scale_row = by_layout(yuv=_scale_yuv, bgr=_scale_bgr, mono=_scale_mono)

_plan = RowPlan()
BLUE, GREEN, RED, _U, _V = _plan.take(), _plan.take(), _plan.take(), _plan.take(2), _plan.take(2)
COLOUR_ROWS = _plan.count


def _write_yuv(out: Picture, rows: Array, first: int, y: int) -> None:
    u_rows, v_rows, width = first + _U, first + _V, out.main.shape[1]
    for x in range(0, width, LANES):
        blue, green, red = get(rows, first + BLUE, x), get(rows, first + GREEN, x), get(rows, first + RED, x)
        luma = green + (blue - green) * out.blue_share + (red - green) * out.red_share
        store_level(out.main, y, x, luma * out.span + out.black, out.top)
        put(rows, u_rows + (y & 1), x, (blue - luma) * (out.chroma_span / (2 - 2 * out.blue_share)))
        put(rows, v_rows + (y & 1), x, (red - luma) * (out.chroma_span / (2 - 2 * out.red_share)))
    for plane, pair in (out.u, u_rows), (out.v, v_rows):
        repeat_ends(rows, pair + (y & 1), width)
        if _ends_chroma_row(out, y):
            for x in range(0, plane.shape[1], LANES):
                store_level(plane, y >> out.shift_y, x, _at_chroma(out, rows, pair, y, x) + out.neutral, out.top)


def _write_bgr(out: Picture, rows: Array, first: int, y: int) -> None:
    for x in range(0, out.main.shape[1], LANES):
        blue, green, red = get(rows, first + BLUE, x), get(rows, first + GREEN, x), get(rows, first + RED, x)
        store_bgr(out.main, y, x, blue * out.span, green * out.span, red * out.span, out.top)


def _write_mono(out: Picture, rows: Array, first: int, y: int) -> None:
    for x in range(0, out.main.shape[1], LANES):
        store_level(out.main, y, x, get(rows, first + GREEN, x) * out.span + out.black, out.top)


# Writes row y of the picture from blue, green and red on 0..1, in COLOUR_ROWS scratch rows from `first` on.
write_colours = by_layout(yuv=_write_yuv, bgr=_write_bgr, mono=_write_mono)
