"""The tone and colour of `auto`, from a clean YUV or mono picture to the output, in one pass.

Luma goes through the curve pixel by pixel. Colour is worked out once for each chroma sample. The denoiser's blur
runs just ahead, a strip at a time, so that its result never leaves the cache.
"""

import functools
from typing import NamedTuple

import numpy as np

from rtkernels.methods.auto.look import KNOTS, Look, Maps
from rtkernels.methods.auto.shade import (
    GAIN_ONE,
    Colour,
    Light,
    Table,
    above_black,
    colour_lift,
    colour_of,
    contrast,
    even_lift,
    lifted,
    on_curve,
    share_kept,
    times_gain,
)
from rtkernels.pixels.blur import SCRATCH_ROWS, Blurring, Levels, Rows, blur_rows
from rtkernels.pixels.clean import BITS, Plane, bits_of
from rtkernels.pixels.picture import Bands, Picture, fetch_ahead, in_cell_rows, one_band
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import by_layout, inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, MARGIN, RowPlan, Vector, get, prefetch, put, scratch_rows, words

_plan = RowPlan()
_MAPS = _LEAST, _MOST, _AROUND = _plan.take(SLOT), _plan.take(SLOT), _plan.take(SLOT)
# A row goes by in runs, whose notes stay in the nearest cache. Each vector's notes lie together.
_RUN = 16
_NOTE_SIZE = 9 * words.LANES
_LEVEL, _CONTRAST, _U, _V, _HIGH, _A, _B, _C, _D = range(0, _NOTE_SIZE, words.LANES)
_STRIP = 8  # rows
_PER_PLANE = SCRATCH_ROWS + _STRIP
# Chroma is never larger than the level at which its gain is looked up, so with these it fits a word.
_MOST_COLOUR_GAINS = tuple(np.minimum(1.7 * 2**BITS / np.maximum(KNOTS, 1), 63) * GAIN_ONE)


class _Source(NamedTuple):
    clean: Picture
    blurring: Blurring
    blurs: bool
    strips: Array


class _Tones(NamedTuple):
    look: Look
    curves: Array
    bits: int  # of the output
    black: float  # of the output, at 14 bits
    span: float


class _Row(NamedTuple):
    tones: _Tones
    luma: Table
    colour: Table
    maps: Array  # scratch rows
    blend: float
    notes: Array
    y: int  # of chroma
    origin: int  # the row of chroma that is the clean picture's first


def tone(
    clean: Picture,
    look: Look,
    curves: Array,
    maps: Maps,
    factor: int,
    out: Picture,
    bands: Bands = one_band,
    blurring: Blurring | None = None,
) -> None:
    """`out` is laid out like `clean`. With `blurring`, `clean` gives only the layout and the levels.

    `curves` has two rows of values at KNOTS: luma, on 0..1, and what chroma is multiplied by, which is looked up
    midway between a colour's darkest and brightest channel.
    """
    bits = bits_of(out)
    tones = _Tones(look, curves, bits, out.black * 2.0 ** (BITS - bits), out.span * 2.0 ** (BITS - bits))

    def loop(clean: Picture, factor: int, rows: Array, first: int, stop: int) -> None:
        strips = scratch_rows(3 * _PER_PLANE, clean.size[1], np.int16)
        pending = blurring or _nothing_to_blur(len(clean.planes))
        source = _Source(_strip_like(clean, strips) if blurring else clean, pending, bool(blurring), strips)
        _tone(source, factor, rows, first, stop, tones, maps, out, scratch_rows(1, _RUN * _NOTE_SIZE, np.int16))

    in_cell_rows(loop, clean, factor, _plan.count, bands)


@functools.cache
def _nothing_to_blur(planes: int) -> Blurring:
    blank = Plane.blank((1, 1))
    return Blurring((blank,) * planes, (Levels(0.0, 0.0, 0.0),) * planes, blank.rows)


def _strip_like(clean: Picture, strips: Array) -> Picture:
    views = (
        strips[index * _PER_PLANE : index * _PER_PLANE + _STRIP, MARGIN : MARGIN + plane.shape[1]].view(np.uint16)
        for index, plane in enumerate(clean.planes)
    )
    return Picture._make([*views, *clean[len(clean.planes) :]])


@inline
def _tables(tones: _Tones, clean: Picture, notes: Array) -> tuple[Table, Table]:
    """Of luma in the output's levels, and of gains."""
    top, to_gain = (1 << BITS) - 2.0 ** (BITS - tones.bits) - tones.black, GAIN_ONE * tones.span / clean.span
    for knot in range(len(_MOST_COLOUR_GAINS)):
        notes[0, MARGIN + knot] = min(tones.curves[0, knot] * tones.span + 0.5, top)
        notes[0, MARGIN + _NOTE_SIZE + knot] = min(tones.curves[1, knot] * to_gain + 0.5, _MOST_COLOUR_GAINS[knot])
    luma, colour = get(notes, 0, 0), get(notes, 0, _NOTE_SIZE)
    return Table(luma, get(notes, 0, 1) - luma), Table(colour, get(notes, 0, _NOTE_SIZE + 1) - colour)


@inline
def _contrast_at(clean: Picture, row: _Row, level: Vector, x: int) -> Vector:
    around = sample(row.maps, _AROUND, x, row.blend), sample(row.maps, _AROUND, x + LANES, row.blend)
    return contrast(clean, row.tones.look, level, around)


@inline
def _light_at(row: _Row, x: int) -> Light:
    return Light(
        (sample(row.maps, _LEAST, x, row.blend), sample(row.maps, _MOST, x, row.blend)),
        (sample(row.maps, _LEAST, x + LANES, row.blend), sample(row.maps, _MOST, x + LANES, row.blend)),
    )


@inline
def _exposed(row: _Row, luma: Vector, added: Vector) -> Vector:
    return on_curve(row.luma, luma + words.times_fraction(luma, added))


@inline
def _lift_notes(
    clean: Picture, row: _Row, level: Vector, colour: Colour, x: int, at: int, lumas: tuple[int, ...]
) -> Colour:
    """Applies the local light to the noted `lumas`, and to their colour."""
    look, notes, light, (u, v, high, middle) = row.tones.look, row.notes, _light_at(row, x), colour
    peak = middle
    for place in lumas:
        peak = words.larger(peak, get(notes, 0, at + place))
    is_even, gain = even_lift(clean, light, peak, clean.u.shape[1] - x)
    if is_even:
        for place in lumas:
            put(notes, 0, at + place, times_gain(get(notes, 0, at + place), gain))
    else:
        for place in lumas:
            put(notes, 0, at + place, lifted(clean, look, light, get(notes, 0, at + place), high))
        gain = colour_lift(clean, look, light, level, colour)
    return Colour(times_gain(u, gain), times_gain(v, gain), times_gain(high, gain), times_gain(middle, gain))


@inline
def _note_colours(clean: Picture, row: _Row, start: int, count: int, lumas: tuple[int, ...]) -> None:
    """Notes the new U and V, and lifts the noted `lumas` by the local light."""
    look, notes = row.tones.look, row.notes
    for index in range(count):
        x, at, y = start + index * words.LANES, index * _NOTE_SIZE, row.y - row.origin
        level = get(notes, 0, at + _LEVEL)
        colour, trust = colour_of(
            clean, look, level, words.load_padded(clean.u, y, x), words.load_padded(clean.v, y, x)
        )
        if look.divisor_slope:
            colour = _lift_notes(clean, row, level, colour, x, at, lumas)
        gain = words.times_fraction(on_curve(row.colour, colour.middle), trust)
        for place, value in (_U, colour.u), (_V, colour.v), (_HIGH, colour.high):
            put(notes, 0, at + place, times_gain(value, gain))


@inline
def _store_colour(out: Picture, row: _Row, luma: Vector, at: int, x: int) -> Vector:
    """Returns the fraction of the new `luma` that is kept."""
    kept = share_kept(luma, get(row.notes, 0, at + _HIGH), row.tones.span)
    for plane, place in (out.u, _U), (out.v, _V):
        chroma = words.signed_sum(words.times_fraction(get(row.notes, 0, at + place), kept), 1 << BITS - 1)
        words.store_scaled(plane, row.y, x, chroma, row.tones.bits)
    return kept


@inline
def _luma_pairs(clean: Picture, look: Look, y: int, x: int) -> tuple[Vector, Vector]:
    """The even and the odd ones of two vectors. The second may lie in the padding of the row's end."""
    left, right = words.load_padded(clean.main, y, x), words.load_padded(clean.main, y, x + words.LANES)
    return above_black(clean, look, words.evens(left, right)), above_black(clean, look, words.odds(left, right))


@inline
def _shared_chroma_run(out: Picture, clean: Picture, row: _Row, start: int, count: int) -> None:
    """Each chroma sample has four pixels; in 4:2:2 the lower two repeat the upper two."""
    (look, _, bits, black, _), notes = row.tones, row.notes
    upper, top = row.y << clean.shift_y, row.origin << clean.shift_y
    lower = min(upper + clean.shift_y, out.main.shape[0] - 1)
    # Short loops keep more pixels in flight than one long chain would.
    for index in range(count):
        x, at = start + index * words.LANES, index * _NOTE_SIZE
        (a, b), (c, d) = _luma_pairs(clean, look, upper - top, 2 * x), _luma_pairs(clean, look, lower - top, 2 * x)
        level = words.midpoint(words.midpoint(a, b), words.midpoint(c, d))
        added = _contrast_at(clean, row, level, x)
        for place, value in (_LEVEL, level), (_CONTRAST, added), (_A, a), (_B, b), (_C, c), (_D, d):
            put(notes, 0, at + place, value)
    _note_colours(clean, row, start, count, (_A, _B, _C, _D))
    for index in range(count):
        x, at = start + index * words.LANES, index * _NOTE_SIZE
        fetch_ahead(out, upper + 4, 2 * x)
        added = get(notes, 0, at + _CONTRAST)
        a, b = _exposed(row, get(notes, 0, at + _A), added), _exposed(row, get(notes, 0, at + _B), added)
        c, d = _exposed(row, get(notes, 0, at + _C), added), _exposed(row, get(notes, 0, at + _D), added)
        kept = _store_colour(out, row, words.larger(a, d), at, x)
        for y, even, odd in (upper, a, b), (lower, c, d):
            even, odd = words.times_fraction(even, kept) + black, words.times_fraction(odd, kept) + black
            words.store_scaled_pairs(out.main, y, 2 * x, even, odd, bits)


@inline
def _own_chroma_run(out: Picture, clean: Picture, row: _Row, start: int, count: int) -> None:
    (look, _, bits, black, _), notes = row.tones, row.notes
    for index in range(count):
        x, at = start + index * words.LANES, index * _NOTE_SIZE
        fetch_ahead(clean, row.y - row.origin + 2, x)
        level = above_black(clean, look, words.load_padded(clean.main, row.y - row.origin, x))
        for place, value in (_LEVEL, level), (_CONTRAST, _contrast_at(clean, row, level, x)), (_A, level):
            put(notes, 0, at + place, value)
    _note_colours(clean, row, start, count, (_A,))
    for index in range(count):
        x, at = start + index * words.LANES, index * _NOTE_SIZE
        luma = _exposed(row, get(notes, 0, at + _A), get(notes, 0, at + _CONTRAST))
        luma = words.times_fraction(luma, _store_colour(out, row, luma, at, x))
        words.store_scaled(out.main, row.y, x, luma + black, bits)


def _yuv_row(out: Picture, clean: Picture, row: _Row) -> None:
    for start in range(0, clean.u.shape[1], _RUN * words.LANES):
        count = min(_RUN, (clean.u.shape[1] - start + words.LANES - 1) // words.LANES)
        if clean.shift_x:
            _shared_chroma_run(out, clean, row, start, count)
        else:
            _own_chroma_run(out, clean, row, start, count)


def _mono_row(out: Picture, clean: Picture, row: _Row) -> None:
    look, _, bits, black, _ = row.tones
    for x in range(0, clean.main.shape[1], words.LANES):
        prefetch(clean.main, row.y - row.origin + 2, x)
        level = above_black(clean, look, words.load_padded(clean.main, row.y - row.origin, x))
        added = _contrast_at(clean, row, level, x)
        if look.divisor_slope:
            level = lifted(clean, look, _light_at(row, x), level, words.splat(0))
        words.store_scaled(out.main, row.y, x, _exposed(row, level, added) + black, bits)


_tone_row = by_layout(yuv=_yuv_row, bgr=_mono_row, mono=_mono_row)


@inline
def _blur_strip(source: _Source, top: int, bottom: int, fresh: bool) -> None:
    planes, levels, noise = source.blurring
    for index in range(len(planes)):
        shift, own = planes[index].shift_y, source.strips[index * _PER_PLANE :]
        wanted = Rows(top >> shift, (bottom + shift) >> shift, fresh, top >> shift)
        blur_rows(planes[index], noise, levels[index], own[_STRIP:], own, wanted)


@kernel
def _tone(
    source: _Source,
    factor: int,
    rows: Array,
    first: int,
    stop: int,
    tones: _Tones,
    maps: Maps,
    out: Picture,
    notes: Array,
) -> None:
    luma, colour = _tables(tones, source.clean, notes)
    clean, blend = source.clean, 0.0
    shift = clean.shift_y
    for top in range(first, stop, _STRIP):
        bottom = min(top + _STRIP, stop)
        if source.blurs:
            _blur_strip(source, top, bottom, top == first)
        for y in range(top >> shift, (bottom + shift) >> shift):
            for index in range(0 if tones.look.divisor_slope else 2, 3):
                fresh = y == first >> shift
                blend = prepare(
                    maps[index], factor >> clean.shift_x, factor >> shift, y, fresh, rows, _MAPS[index]
                )
            origin = (top >> shift) * source.blurs
            _tone_row(out, clean, _Row(tones, luma, colour, rows, blend, notes, y, origin))
