"""The schedule of `auto`'s full-size pass, from a clean picture to the output. `pixel.py` has the maths.

The denoiser's blur runs just ahead, a strip at a time, so that its result never leaves the cache. Colour and the
illumination are worked out once for each chroma sample.
"""

from typing import NamedTuple

import numpy as np

from rtkernels.methods.auto.look import COLOUR, TONE, Lines, Look
from rtkernels.methods.auto.pixel import GAIN_ONE, Colour, Curve, Line, load_curve, new_colour, new_value
from rtkernels.pixels.blur import SCRATCH_ROWS, Area, Blurring, blur_rows
from rtkernels.pixels.clean import BITS, bits_of
from rtkernels.pixels.picture import Bands, Picture, fetch_ahead, one_band
from rtkernels.runtime.jit import by_layout, inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import Vector, get, put, scratch_rows, words

_STRIP = 8  # rows
_PER_PLANE = _STRIP + SCRATCH_ROWS
_U, _V, _NOTES = _PER_PLANE, 2 * _PER_PLANE, 3 * _PER_PLANE  # luma's strip starts at row 0


class _Output(NamedTuple):
    bits: int
    black: float  # at 14 bits
    span: float


class _Row(NamedTuple):
    levels: Picture
    look: Look
    lines: Lines
    output: _Output
    tone: Curve
    colour: Curve
    strips: Array
    top: int  # the picture's row that the strips start with
    y: int  # of chroma
    left: int  # of the picture's columns
    right: int


def tone(
    clean: Picture, blurring: Blurring, look: Look, lines: Lines, out: Picture, bands: Bands = one_band
) -> None:
    """`clean` gives the layout and the levels of the planes in `blurring`. `out` is laid out like it."""
    bits, (height, width) = bits_of(out), out.size
    output = _Output(bits, out.black * 2.0 ** (BITS - bits), out.span * 2.0 ** (BITS - bits))

    def in_strips(first: int, stop: int) -> None:
        strips = scratch_rows(_NOTES + 2, max(width, 2 * words.LANES), np.int16)
        _tone(clean, blurring, look, lines, output, out, strips, first * _STRIP, min(stop * _STRIP, height))

    bands(-(-height // _STRIP), in_strips)


@inline
def _between_rows(wide: Array, row: _Row, x: int) -> Vector:
    place = min(max((row.y + 0.5) / (row.lines.factor >> row.levels.shift_y) - 0.5, 0.0), len(wide) - 1.0)
    upper, lower = get(wide, int(place), x), get(wide, min(int(place) + 1, len(wide) - 1), x)
    return upper + words.times_fraction(lower - upper, (place - int(place)) * words.ONE)


@inline
def _line_at(row: _Row, x: int) -> Line:
    return Line(_between_rows(row.lines.offsets, row, x), _between_rows(row.lines.slopes, row, x))


@inline
def _luma(row: _Row, y: int, x: int) -> Vector:
    return words.shortfall(get(row.strips, y - row.top, x), row.levels.black)


@inline
def _luma_pairs(row: _Row, y: int, x: int) -> tuple[Vector, Vector]:
    left, right = _luma(row, y, 2 * x), _luma(row, y, 2 * x + words.LANES)
    return words.evens(left, right), words.odds(left, right)


@inline
def _store_colour(out: Picture, row: _Row, luma: Vector, x: int) -> Colour:
    levels, y = row.levels, row.y - (row.top >> row.levels.shift_y)
    u, v = get(row.strips, _U + y, x) - levels.neutral, get(row.strips, _V + y, x) - levels.neutral
    colour = new_colour(row.colour, _between_rows(row.lines.slopes, row, x), row.look, levels, luma, u, v)
    words.store_scaled(out.u, row.y, x, words.signed_sum(colour.u, 1 << BITS - 1), row.output.bits)
    words.store_scaled(out.v, row.y, x, words.signed_sum(colour.v, 1 << BITS - 1), row.output.bits)
    return colour


@inline
def _new_luma(row: _Row, luma: Vector, excess: Vector, new_excess: Vector, line: Line) -> Vector:
    bits, black, _ = row.output
    value = words.shortfall(new_value(row.tone, line, luma + excess), new_excess)
    return words.smaller(value + black, (1 << BITS) - (1 << BITS >> bits) - (bits > BITS))


@inline
def _quads(out: Picture, row: _Row) -> None:
    """Each chroma sample has four pixels; in 4:2:2 the lower two repeat the upper two."""
    upper = row.y << out.shift_y
    lower, columns = (
        min(upper + out.shift_y, len(out.main) - 1),
        range(row.left >> 1, row.right + 1 >> 1, words.LANES),
    )
    # Two short loops keep more pixels in flight than one long chain would.
    for x in columns:
        (a, b), (c, d) = _luma_pairs(row, upper, x), _luma_pairs(row, lower, x)
        colour = _store_colour(out, row, words.midpoint(words.midpoint(a, b), words.midpoint(c, d)), x)
        put(row.strips, _NOTES, x, colour.excess)
        put(row.strips, _NOTES + 1, x, colour.new_excess)
        fetch_ahead(out, upper + 4, 2 * x)
    for y in range(upper, lower + 1):
        for x in columns:
            excess, new_excess = get(row.strips, _NOTES, x), get(row.strips, _NOTES + 1, x)
            (even, odd), line = _luma_pairs(row, y, x), _line_at(row, x)
            even = _new_luma(row, even, excess, new_excess, line)
            odd = _new_luma(row, odd, excess, new_excess, line)
            words.store_scaled_pairs(out.main, y, 2 * x, even, odd, row.output.bits)


def _yuv_row(out: Picture, row: _Row) -> None:
    if out.shift_x:
        _quads(out, row)
        return
    for x in range(row.left, row.right, words.LANES):
        luma = _luma(row, row.y, x)
        colour = _store_colour(out, row, luma, x)
        luma = _new_luma(row, luma, colour.excess, colour.new_excess, _line_at(row, x))
        words.store_scaled(out.main, row.y, x, luma, row.output.bits)


def _mono_row(out: Picture, row: _Row) -> None:
    for x in range(row.left, row.right, words.LANES):
        luma = _new_luma(row, _luma(row, row.y, x), words.splat(0), words.splat(0), _line_at(row, x))
        words.store_scaled(out.main, row.y, x, luma, row.output.bits)


_tone_row = by_layout(yuv=_yuv_row, bgr=_mono_row, mono=_mono_row)


@kernel
def _tone(
    clean: Picture,
    blurring: Blurring,
    look: Look,
    lines: Lines,
    output: _Output,
    out: Picture,
    strips: Array,
    first: int,
    stop: int,
) -> None:
    tone_curve = load_curve(look.curves[TONE], output.span, strips)
    colour_curve = load_curve(look.curves[COLOUR], GAIN_ONE * output.span / clean.span, strips)
    (planes, levels, noise), shift, width = blurring, clean.shift_y, out.main.shape[1]
    for top in range(first, stop, _STRIP):
        area = Area(top, min(top + _STRIP, stop), 0, width, top == first)
        for index in range(len(planes)):
            own = strips[index * _PER_PLANE :]
            blur_rows(planes[index], noise, levels[index], own[_STRIP:], own, area)
        for y in range(top >> shift, (area.bottom + shift) >> shift):
            _tone_row(out, _Row(clean, look, lines, output, tone_curve, colour_curve, strips, top, y, 0, width))
