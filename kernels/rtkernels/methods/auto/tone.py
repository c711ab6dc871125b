"""The tone and colour of `auto`, from a clean YUV or mono picture to the output, in one pass.

Luma goes through the curve pixel by pixel. Colour is worked out once for each chroma sample. The denoiser's blur
runs just ahead, a strip at a time, so that its result never leaves the cache.
"""

import functools
from typing import NamedTuple, TypeAlias

import numpy as np

from rtkernels.pixels.blur import SCRATCH_ROWS, Blurring, Levels, Rows, blur_rows
from rtkernels.pixels.clean import Plane
from rtkernels.pixels.picture import Bands, Picture, colour_offsets, fetch_ahead, in_cell_rows, one_band
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import by_layout, inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    MARGIN,
    RowPlan,
    Vector,
    get,
    load,
    maximum,
    minimum,
    prefetch,
    put,
    reciprocal,
    scratch_rows,
    splat,
    store_level,
    store_level_pairs,
    words,
)
from rtkernels.simd.elementary import clamp
from rtkernels.simd.tables import OCTAVES, STEPS, look_up_by_octave

# The curve is a run of straight pieces, which are short in the shadows. A level's *place* among them is
# `_FIRST + level × _WHITE`, where white is 1.
_FIRST, _WHITE = 2.0, 340.0
_PLACES = (
    _FIRST
    * 2.0 ** (np.arange(OCTAVES * STEPS + 1) // STEPS)
    * (1 + np.arange(OCTAVES * STEPS + 1) % STEPS / STEPS)
)
_WIDTHS = np.diff(_PLACES)
_LAST = float(_PLACES[-1]) - 1
KNOTS = (_PLACES - _FIRST) / _WHITE
EDGE = 0.3  # a pixel that differs from its surroundings by this share gets the most local contrast
LEAST_DIVISOR = 0.08
DIMMING = 0.5  # the share of a channel's excess over white that luma gives up, to keep the hue

_plan = RowPlan()
_MAPS = _LEAST, _MOST, _AROUND = _plan.take(SLOT), _plan.take(SLOT), _plan.take(SLOT)
# A row goes by in runs, whose notes stay in the nearest cache. Each vector's notes lie together.
_RUN = 20
_LEVEL, _GAIN, _U, _V, _HIGH, _LOW, _A, _B, _C, _D = range(0, 10 * LANES, LANES)
_NOTE_SIZE = 10 * LANES
_STRIP = 8  # rows
_PER_PLANE = SCRATCH_ROWS + _STRIP

Table: TypeAlias = tuple[tuple[Vector, Vector], tuple[Vector, Vector]]  # each piece's offset and slope


class Tables(NamedTuple):
    luma: Table
    colour: Table


class Look(NamedTuple):
    """Levels are on 0..1, and chroma on -0.5..0.5. The defaults change nothing."""

    black: float = 0.0  # taken off luma,
    toe: float = 0.0  # which keeps at least this share of its level
    clarity: float = 0.0
    divisor: float = 1.0  # of a black pixel, before the maps limit it
    divisor_slope: float = 0.0  # 0 switches the local light off
    black_u: float = 0.0  # the colour of black, which is taken off
    black_v: float = 0.0
    black_reach: float = 1.0  # in full at black, and not at all from this level on
    cast_u: float = 0.0  # the colour of the light, for a luma of 1
    cast_v: float = 0.0
    colour_noise: float = 0.0  # weaker colour than this is halved or more
    colour_floor: float = 0.0  # so is the colour of what is darker than this
    saturation: float = 1.0


class Maps(NamedTuple):
    least: Array  # divisor
    most: Array
    around: Array  # mean luma above black


class _Source(NamedTuple):
    clean: Picture
    blurring: Blurring
    blurs: bool
    strips: Array


class _Run(NamedTuple):
    look: Look
    tables: Tables
    rows: Array
    notes: Array
    blend: float
    y: int
    origin: int  # the row of chroma that is the clean picture's first
    start: int
    vectors: int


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
    """`out` is laid out like `clean`. `curves`, for luma and for colour, have a value for each of KNOTS.

    With `blurring`, `clean` gives only the layout and the levels.
    """
    slopes = (curves[:, 1:] - curves[:, :-1]) * (out.span / _WIDTHS)
    table = np.vstack([curves[:, :-1] * out.span - slopes * _PLACES[:-1], slopes], dtype=np.float32)

    def loop(clean: Picture, factor: int, rows: Array, first: int, stop: int) -> None:
        strips, notes = scratch_rows(3 * _PER_PLANE, clean.size[1], np.int16), scratch_rows(1, _RUN * _NOTE_SIZE)
        pending = blurring or _nothing_to_blur(len(clean.planes))
        source = _Source(_strip_like(clean, strips) if blurring else clean, pending, bool(blurring), strips)
        _tone(source, factor, rows, first, stop, look, table, maps, out, notes)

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
def _table(pieces: Array, curve: int) -> Table:
    offsets, slopes = curve, curve + 2
    return (load(pieces, offsets, 0), load(pieces, offsets, LANES)), (
        load(pieces, slopes, 0),
        load(pieces, slopes, LANES),
    )


@inline
def _curve(table: Table, place: Vector) -> Vector:
    return look_up_by_octave(table[0], place) + look_up_by_octave(table[1], place) * place


@inline
def _luma(clean: Picture, look: Look, y: int, x: int) -> Vector:
    """Above the black point, in the clean picture's levels."""
    level = words.shortfall(words.load_padded(clean.main, y, x), clean.black)
    return words.larger(
        words.shortfall(level, look.black * clean.span + 0.5), words.times_fraction(level, look.toe * words.ONE)
    )


@inline
def _contrast(look: Look, level: Vector, around: Vector) -> Vector:
    """The gain that clarity gives, times the scale from levels to places. It fades out at an edge and at white."""
    step, clarity = level - around, look.clarity * _WHITE
    weight = around * reciprocal(around * around + step * step * (1 / EDGE**2) + 1e-8)
    return _WHITE + step * weight * (clarity - level * clarity)


@inline
def _local_gain(look: Look, level: Vector, high: Vector, least: Vector, most: Vector) -> Vector:
    """The pixel's brightest channel tells on which side of an edge in the light it lies. White is never lifted."""
    own = (look.divisor + high * look.divisor_slope) + level * look.divisor_slope
    return reciprocal(maximum(clamp(own, least, most), LEAST_DIVISOR + level * (1 - LEAST_DIVISOR)))


@inline
def _note_chroma(clean: Picture, look: Look, level: Vector, notes: Array, at: int, y: int, x: int) -> Vector:
    """Notes U and V, and how far the brightest and the darkest channel lie above luma. Returns the former."""
    u, v = words.first_half(words.load_padded(clean.u, y, x)), words.first_half(words.load_padded(clean.v, y, x))
    scale = 1 / clean.chroma_span
    u, v = u * scale - clean.neutral * scale, v * scale - clean.neutral * scale
    # Taking off no more than is there leaves grey exactly grey.
    near = maximum(1.0 - level * (1 / look.black_reach), 0.0)
    u -= clamp(u, min(look.black_u, 0.0), max(look.black_u, 0.0)) * near
    v -= clamp(v, min(look.black_v, 0.0), max(look.black_v, 0.0)) * near
    if look.cast_u or look.cast_v:
        u, v = u - level * look.cast_u, v - level * look.cast_v
    blue, green, red = colour_offsets(clean, u, v)
    high = maximum(maximum(blue, green), red)
    put(notes, 0, at + _U, u)
    put(notes, 0, at + _V, v)
    put(notes, 0, at + _HIGH, high)
    put(notes, 0, at + _LOW, minimum(minimum(blue, green), red))
    return high


@inline
def _note_spread(look: Look, table: Table, notes: Array, at: int) -> None:
    """Replaces the gain of luma by that of colour."""
    level, gain = get(notes, 0, at + _LEVEL), get(notes, 0, at + _GAIN)
    high, low = get(notes, 0, at + _HIGH), get(notes, 0, at + _LOW)
    spread = maximum(high - low, 1e-6)
    weight = spread * spread * level
    trusted = (
        gain * weight * reciprocal((spread * spread + look.colour_noise**2) * (level + (look.colour_floor + 1e-6)))
    )
    place = level * gain + _FIRST
    brightest, darkest = minimum(place + high * trusted, _LAST), maximum(place + low * trusted, _FIRST)
    put(
        notes,
        0,
        at + _GAIN,
        (_curve(table, brightest) - _curve(table, darkest)) * (reciprocal(spread) * look.saturation),
    )


@inline
def _store_colour(out: Picture, luma: Vector, notes: Array, at: int, y: int, x: int) -> Vector:
    """Returns what the new `luma` is multiplied by."""
    gain = get(notes, 0, at + _GAIN)
    excess = get(notes, 0, at + _HIGH) * gain + minimum(luma - out.span, 0.0)
    kept = clamp(1.0 - excess * reciprocal(luma * (1 / DIMMING) + 1e-3), 0.5, 1.0)
    gain *= kept * (out.chroma_span / out.span)
    store_level(out.u, y, x, get(notes, 0, at + _U) * gain + out.neutral, out.top)
    store_level(out.v, y, x, get(notes, 0, at + _V) * gain + out.neutral, out.top)
    return kept


@inline
def _shared_chroma_run(out: Picture, clean: Picture, work: _Run) -> None:
    """Each chroma sample has four pixels; in 4:2:2 the lower two repeat the upper two."""
    look, tables, rows, notes, blend, y, origin, start, count = work
    upper, unit = y << clean.shift_y, 1 / clean.span
    lower = min(upper + clean.shift_y, out.main.shape[0] - 1)
    top = origin << clean.shift_y
    # Short loops keep more pixels in flight than one long chain would.
    for index in range(count):
        x, at = start + index * LANES, index * _NOTE_SIZE
        fetch_ahead(clean, upper - top + 4, 2 * x)
        a, b = words.pairs(_luma(clean, look, upper - top, 2 * x))
        c, d = words.pairs(_luma(clean, look, lower - top, 2 * x))
        level = (a + b + c + d) * (0.25 * unit)
        gain = _contrast(look, level, sample(rows, _AROUND, x, blend))
        for place, value in (_LEVEL, level), (_GAIN, gain), (_A, a), (_B, b), (_C, c), (_D, d):
            put(notes, 0, at + place, value)
    for index in range(count):
        x, at = start + index * LANES, index * _NOTE_SIZE
        level, gain = get(notes, 0, at + _LEVEL), get(notes, 0, at + _GAIN)
        high = _note_chroma(clean, look, level, notes, at, y - origin, x)
        if look.divisor_slope:
            least, most = sample(rows, _LEAST, x, blend), sample(rows, _MOST, x, blend)
            put(notes, 0, at + _GAIN, gain * _local_gain(look, level, high, least, most))
            for place in _A, _B, _C, _D:
                luma = get(notes, 0, at + place)
                put(notes, 0, at + place, luma * _local_gain(look, luma * unit, high, least, most))
        for place in _A, _B, _C, _D:
            put(notes, 0, at + place, _curve(tables.luma, get(notes, 0, at + place) * (gain * unit) + _FIRST))
    for index in range(count):
        _note_spread(look, tables.colour, notes, index * _NOTE_SIZE)
    for index in range(count):
        x, at = start + index * LANES, index * _NOTE_SIZE
        if index & 1 == 0:
            fetch_ahead(out, upper + 4, 2 * x)
        a, b, c, d = get(notes, 0, at + _A), get(notes, 0, at + _B), get(notes, 0, at + _C), get(notes, 0, at + _D)
        kept = _store_colour(out, maximum(a, d), notes, at, y, x)
        store_level_pairs(out.main, upper, 2 * x, a * kept + out.black, b * kept + out.black, out.top)
        store_level_pairs(out.main, lower, 2 * x, c * kept + out.black, d * kept + out.black, out.top)


@inline
def _own_gain(look: Look, level: Vector, high: Vector, rows: Array, blend: float, x: int) -> Vector:
    gain = _contrast(look, level, sample(rows, _AROUND, x, blend))
    if look.divisor_slope:
        gain *= _local_gain(look, level, high, sample(rows, _LEAST, x, blend), sample(rows, _MOST, x, blend))
    return gain


@inline
def _own_chroma_run(out: Picture, clean: Picture, work: _Run) -> None:
    look, tables, rows, notes, blend, y, origin, start, count = work
    for index in range(count):
        x, at = start + index * LANES, index * _NOTE_SIZE
        fetch_ahead(clean, y - origin + 2, x)
        level = words.first_half(_luma(clean, look, y - origin, x)) * (1 / clean.span)
        gain = _own_gain(look, level, _note_chroma(clean, look, level, notes, at, y - origin, x), rows, blend, x)
        for place, value in (_LEVEL, level), (_GAIN, gain), (_A, _curve(tables.luma, level * gain + _FIRST)):
            put(notes, 0, at + place, value)
    for index in range(count):
        x, at = start + index * LANES, index * _NOTE_SIZE
        _note_spread(look, tables.colour, notes, at)
        luma = get(notes, 0, at + _A)
        store_level(out.main, y, x, luma * _store_colour(out, luma, notes, at, y, x) + out.black, out.top)


def _yuv_row(
    out: Picture,
    clean: Picture,
    look: Look,
    tables: Tables,
    rows: Array,
    notes: Array,
    blend: float,
    y: int,
    origin: int,
) -> None:
    for start in range(0, clean.u.shape[1], _RUN * LANES):
        count = min(_RUN, (clean.u.shape[1] - start + LANES - 1) // LANES)
        if clean.shift_x:
            _shared_chroma_run(out, clean, _Run(look, tables, rows, notes, blend, y, origin, start, count))
        else:
            _own_chroma_run(out, clean, _Run(look, tables, rows, notes, blend, y, origin, start, count))


def _mono_row(
    out: Picture,
    clean: Picture,
    look: Look,
    tables: Tables,
    rows: Array,
    notes: Array,
    blend: float,
    y: int,
    origin: int,
) -> None:
    for x in range(0, clean.main.shape[1], LANES):
        prefetch(clean.main, y - origin + 2, x)
        level = words.first_half(_luma(clean, look, y - origin, x)) * (1 / clean.span)
        place = level * _own_gain(look, level, splat(0.0), rows, blend, x) + _FIRST
        store_level(out.main, y, x, _curve(tables.luma, place) + out.black, out.top)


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
    look: Look,
    pieces: Array,
    maps: Maps,
    out: Picture,
    notes: Array,
) -> None:
    table = Tables(_table(pieces, 0), _table(pieces, 1))
    clean, blend = source.clean, 0.0
    shift = clean.shift_y
    for top in range(first, stop, _STRIP):
        bottom = min(top + _STRIP, stop)
        if source.blurs:
            _blur_strip(source, top, bottom, top == first)
        for y in range(top >> shift, (bottom + shift) >> shift):
            for index in range(0 if look.divisor_slope else 2, 3):
                fresh = y == first >> shift
                blend = prepare(
                    maps[index], factor >> clean.shift_x, factor >> shift, y, fresh, rows, _MAPS[index]
                )
            _tone_row(out, clean, look, table, rows, notes, blend, y, (top >> shift) * source.blurs)
