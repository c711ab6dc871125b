"""The tone curve of `auto`, from a clean YUV or mono picture to the output, in one pass."""

from typing import NamedTuple

from rtkernels.pixels.picture import (
    Bands,
    Picture,
    colour_excess,
    colour_offsets,
    fetch_ahead,
    in_cell_rows,
    one_band,
)
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import by_layout, inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    RowPlan,
    Vector,
    get,
    maximum,
    prefetch,
    put,
    reciprocal,
    reciprocal_sqrt,
    splat,
    store_bgr,
    store_level,
    store_level_pairs,
    words,
)
from rtkernels.simd.elementary import mix

_plan = RowPlan()
_LIGHT, _GAINS, _LUMAS = _plan.take(SLOT), _plan.take(), _plan.take()


class Curve(NamedTuple):
    """gain = 1 / sqrt(c0 + c1·W + c2·W²) for the local light W. The defaults change nothing."""

    c0: float = 1.0
    c1: float = 0.0
    c2: float = 0.0
    local_share: float = 0.0  # how far W goes from a pixel's brightest channel up to the map of light
    toe: float = 0.0  # taken off luma, which keeps at least a quarter of its level
    colour_floor: float = 0.0  # below this luma, colour is not amplified
    colour_knee: float = 1.0  # this far above it, colour gets half the gain
    saturation: float = 1.0


def tone(clean: Picture, curve: Curve, light: Array, factor: int, out: Picture, bands: Bands = one_band) -> None:
    """`clean` is from `clean_like`."""
    # The loops work in the clean picture's levels, and their gain leads straight to the output's.
    span, scale = clean.span, (clean.span / out.span) ** 2
    in_levels = Curve(
        curve.c0 * scale,
        curve.c1 * scale / span,
        curve.c2 * scale / span**2,
        curve.local_share,
        curve.toe * span,
        curve.colour_floor * span,
        curve.colour_knee * span,
        curve.saturation,
    )
    in_cell_rows(_tone, clean, factor, _plan.count, bands, in_levels, light * span, out)


@inline
def _luma(clean: Picture, curve: Curve, y: int, x: int) -> Vector:
    above_black = words.shortfall(words.load_padded(clean.main, y, x), clean.black)
    if curve.toe < 1:
        return above_black
    return words.larger(words.shortfall(above_black, curve.toe), above_black >> 2)


@inline
def _about(curve: Curve, luma: Vector, excess: Vector, light: Vector) -> tuple[Vector, Vector]:
    """The curve's c0 and c1 in terms of luma, for pixels of about this luma and this colour."""
    above = excess + maximum(light - excess - luma, 0.0) * curve.local_share
    slope = curve.c1 + curve.c2 * above
    return curve.c0 + slope * above, slope + curve.c2 * above


@inline
def _gain(curve: Curve, luma: Vector, about: tuple[Vector, Vector]) -> Vector:
    return reciprocal_sqrt(about[0] + luma * (about[1] + luma * curve.c2))


@inline
def _chroma(clean: Picture, y: int, x: int) -> tuple[Vector, Vector]:
    u, v = words.first_half(words.load_padded(clean.u, y, x)), words.first_half(words.load_padded(clean.v, y, x))
    return u - clean.neutral, v - clean.neutral


@inline
def _excess(clean: Picture, curve: Curve, u: Vector, v: Vector) -> Vector:
    """What colour adds to the brightest channel. A little of it may be false, and must not darken its pixel."""
    return maximum(colour_excess(clean, u, v) * (clean.span / clean.chroma_span) - curve.colour_knee * 0.25, 0.0)


@inline
def _colour_gain(out: Picture, clean: Picture, curve: Curve, gain: Vector, luma: Vector) -> Vector:
    above = maximum(luma - curve.colour_floor, 0.0)
    trust = above * reciprocal(above + curve.colour_knee)
    return mix(curve.saturation * out.span / clean.span, gain * curve.saturation, trust)


@inline
def _store_chroma(out: Picture, y: int, x: int, u: Vector, v: Vector) -> None:
    store_level(out.u, y, x, u + out.neutral, out.top)
    store_level(out.v, y, x, v + out.neutral, out.top)


@inline
def _shared_chroma_row(out: Picture, clean: Picture, curve: Curve, rows: Array, blend: float, y: int) -> None:
    """Each chroma sample has four pixels; in 4:2:2 the lower two repeat the upper two."""
    upper = y << clean.shift_y
    lower = min(upper + clean.shift_y, clean.main.shape[0] - 1)
    for x in range(0, clean.u.shape[1], LANES):
        fetch_ahead(clean, upper + 4, 2 * x)
        fetch_ahead(out, upper + 4, 2 * x)
        a, b = words.pairs(_luma(clean, curve, upper, 2 * x))
        c, d = words.pairs(_luma(clean, curve, lower, 2 * x))
        u, v = _chroma(clean, y, x)
        luma = (a + c) * 0.5
        about = _about(curve, luma, _excess(clean, curve, u, v), sample(rows, _LIGHT, x, blend))
        gain_a, gain_b = _gain(curve, a, about), _gain(curve, b, about)
        gain_c, gain_d = _gain(curve, c, about), _gain(curve, d, about)
        store_level_pairs(out.main, upper, 2 * x, a * gain_a + out.black, b * gain_b + out.black, out.top)
        store_level_pairs(out.main, lower, 2 * x, c * gain_c + out.black, d * gain_d + out.black, out.top)
        put(rows, _GAINS, x, gain_a + gain_c)
        put(rows, _LUMAS, x, luma)
    # A loop of its own, because one long chain would leave too few pixels in flight.
    for x in range(0, clean.u.shape[1], LANES):
        u, v = _chroma(clean, y, x)
        gain = _colour_gain(out, clean, curve, get(rows, _GAINS, x) * 0.5, get(rows, _LUMAS, x))
        _store_chroma(out, y, x, u * gain, v * gain)


@inline
def _own_chroma(
    out: Picture, clean: Picture, curve: Curve, light: Vector, y: int, x: int
) -> tuple[Vector, Vector, Vector]:
    """The new Y, U and V, about zero, of sixteen pixels that each have their own chroma."""
    for plane in clean.main, clean.u, clean.v:
        prefetch(plane, y + 2, x)
    prefetch(out.main, y + 2, x)
    luma = words.first_half(_luma(clean, curve, y, x))
    u, v = _chroma(clean, y, x)
    gain = _gain(curve, luma, _about(curve, luma, _excess(clean, curve, u, v), light))
    colour_gain = _colour_gain(out, clean, curve, gain, luma)
    return luma * gain, u * colour_gain, v * colour_gain


def _yuv_row(out: Picture, clean: Picture, curve: Curve, rows: Array, blend: float, y: int) -> None:
    if clean.shift_x:
        _shared_chroma_row(out, clean, curve, rows, blend, y)
        return
    for x in range(0, clean.main.shape[1], LANES):
        luma, u, v = _own_chroma(out, clean, curve, sample(rows, _LIGHT, x, blend), y, x)
        store_level(out.main, y, x, luma + out.black, out.top)
        _store_chroma(out, y, x, u, v)


def _bgr_row(out: Picture, clean: Picture, curve: Curve, rows: Array, blend: float, y: int) -> None:
    for x in range(0, clean.main.shape[1], LANES):
        luma, u, v = _own_chroma(out, clean, curve, sample(rows, _LIGHT, x, blend), y, x)
        blue, green, red = colour_offsets(clean, u, v)
        store_bgr(out.main, y, x, luma + blue, luma + green, luma + red, out.top)


def _mono_row(out: Picture, clean: Picture, curve: Curve, rows: Array, blend: float, y: int) -> None:
    for x in range(0, clean.main.shape[1], LANES):
        prefetch(clean.main, y + 2, x)
        luma = words.first_half(_luma(clean, curve, y, x))
        gain = _gain(curve, luma, _about(curve, luma, splat(0.0), sample(rows, _LIGHT, x, blend)))
        store_level(out.main, y, x, luma * gain + out.black, out.top)


_tone_row = by_layout(yuv=_yuv_row, bgr=_bgr_row, mono=_mono_row)


@kernel
def _tone(
    clean: Picture, factor: int, rows: Array, first: int, stop: int, curve: Curve, light: Array, out: Picture
) -> None:
    shift = clean.shift_y
    for y in range(first >> shift, (stop + shift) >> shift):
        blend = prepare(light, factor >> clean.shift_x, factor >> shift, y, y == first >> shift, rows, _LIGHT)
        _tone_row(out, clean, curve, rows, blend, y)
