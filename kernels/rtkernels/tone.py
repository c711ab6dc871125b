"""The tone curve of `auto`, from a clean YUV or mono picture to the output, in one pass."""

from typing import NamedTuple

from rtkernels.elementary import mix
from rtkernels.jit import by_layout, inline, kernel
from rtkernels.picture import Bands, Picture, colour_excess, colour_offsets, one_band, unit_chroma, unit_luma
from rtkernels.simd import (
    LANES,
    Array,
    Vector,
    load,
    load_pairs,
    maximum,
    prefetch,
    reciprocal,
    reciprocal_sqrt,
    scratch_rows,
    splat,
    store_bgr,
    store_level,
    store_level_pairs,
)
from rtkernels.upsample import SLOT, prepare, sample


class Curve(NamedTuple):
    """gain = 1 / sqrt(c0 + c1·W + c2·W²) × Y / sqrt(Y² + toe²), for luma Y and local light W.

    The defaults change nothing.
    """

    c0: float = 1.0
    c1: float = 0.0
    c2: float = 0.0
    local_share: float = 0.0
    toe: float = 0.0
    colour_floor: float = 0.0  # below this luma, colour is not amplified
    colour_knee: float = 1.0  # about this far above it, colour gets half the gain
    saturation: float = 1.0


def tone(clean: Picture, curve: Curve, light: Array, factor: int, out: Picture, bands: Bands = one_band) -> None:
    """The local light W of a pixel whose brightest channel is V is V, raised part of the way to `light`."""
    height, width = clean.size[0], light.shape[1] * factor

    def work(first: int, stop: int) -> None:
        rows = scratch_rows(SLOT, width)
        _tone(out, clean, curve, light, factor, rows, first * factor, min(stop * factor, height))

    bands(len(light), work)


@inline
def _luma(clean: Picture, level: Vector) -> Vector:
    return maximum(unit_luma(clean, level), 1e-6)


@inline
def _gain(curve: Curve, luma: Vector, excess: Vector, around: Vector) -> Vector:
    value = luma + excess
    light = maximum(value, mix(value, around, curve.local_share))
    squared = (curve.c0 + light * (curve.c1 + light * curve.c2)) * (luma * luma + curve.toe * curve.toe)
    return luma * reciprocal_sqrt(squared)


@inline
def _trust(curve: Curve, luma: Vector) -> Vector:
    """The share of the gain that colour gets."""
    above = maximum(luma - curve.colour_floor, 0.0)
    return above * reciprocal(above + curve.colour_knee)


@inline
def _colour_gain(curve: Curve, gain: Vector, trust: Vector) -> Vector:
    return ((gain - 1.0) * trust + 1.0) * curve.saturation


@inline
def _full_colour(
    clean: Picture, curve: Curve, rows: Array, blend: float, y: int, x: int
) -> tuple[Vector, Vector, Vector]:
    """The new Y, U and V of pixels that each have their own chroma."""
    prefetch(clean.main, y + 2, x)
    prefetch(clean.u, y + 2, x)
    prefetch(clean.v, y + 2, x)
    luma = _luma(clean, load(clean.main, y, x))
    u, v = unit_chroma(clean, load(clean.u, y, x)), unit_chroma(clean, load(clean.v, y, x))
    trust = _trust(curve, luma)
    excess = colour_excess(clean, u, v) * trust
    gain = _gain(curve, luma, excess, sample(rows, 0, x, blend))
    colour_gain = _colour_gain(curve, gain, trust)
    return luma * gain, u * colour_gain, v * colour_gain


@inline
def _store_chroma(out: Picture, y: int, x: int, u: Vector, v: Vector) -> None:
    prefetch(out.u, y + 2, x)
    prefetch(out.v, y + 2, x)
    store_level(out.u, y, x, u * out.chroma_span + out.neutral, out.top)
    store_level(out.v, y, x, v * out.chroma_span + out.neutral, out.top)


@inline
def _shared_colour(out: Picture, clean: Picture, curve: Curve, rows: Array, blend: float, y: int, x: int) -> None:
    """Sixteen chroma samples and the four pixels of each; in 4:2:2 the lower two repeat the upper two."""
    upper = y << clean.shift_y
    lower = min(upper + clean.shift_y, clean.main.shape[0] - 1)
    for row in upper + 4, lower + 4:
        prefetch(clean.main, row, 2 * x)
        prefetch(out.main, row, 2 * x)
    prefetch(clean.u, y + 2, x)
    prefetch(clean.v, y + 2, x)
    a, b = load_pairs(clean.main, upper, 2 * x)
    c, d = load_pairs(clean.main, lower, 2 * x)
    a, b, c, d = _luma(clean, a), _luma(clean, b), _luma(clean, c), _luma(clean, d)
    u, v = unit_chroma(clean, load(clean.u, y, x)), unit_chroma(clean, load(clean.v, y, x))
    trust = _trust(curve, (a + b + c + d) * 0.25)
    excess, around = (
        colour_excess(clean, u, v) * trust,
        sample(rows, 0, x, blend),
    )
    gain_a, gain_b = _gain(curve, a, excess, around), _gain(curve, b, excess, around)
    gain_c, gain_d = _gain(curve, c, excess, around), _gain(curve, d, excess, around)
    span, black = out.span, out.black
    store_level_pairs(out.main, upper, 2 * x, a * gain_a * span + black, b * gain_b * span + black, out.top)
    store_level_pairs(out.main, lower, 2 * x, c * gain_c * span + black, d * gain_d * span + black, out.top)
    colour_gain = _colour_gain(curve, (gain_a + gain_b + gain_c + gain_d) * 0.25, trust)
    _store_chroma(out, y, x, u * colour_gain, v * colour_gain)


def _yuv(
    out: Picture, clean: Picture, curve: Curve, light: Array, factor: int, rows: Array, first: int, stop: int
) -> None:
    shift = clean.shift_y
    for y in range(first >> shift, (stop + shift) >> shift):
        blend = prepare(light, factor >> clean.shift_x, factor >> shift, y, y == first >> shift, rows, 0)
        if clean.shift_x:
            for x in range(0, clean.u.shape[1], LANES):
                _shared_colour(out, clean, curve, rows, blend, y, x)
        else:
            for x in range(0, clean.u.shape[1], LANES):
                luma, u, v = _full_colour(clean, curve, rows, blend, y, x)
                store_level(out.main, y, x, luma * out.span + out.black, out.top)
                _store_chroma(out, y, x, u, v)


def _bgr(
    out: Picture, clean: Picture, curve: Curve, light: Array, factor: int, rows: Array, first: int, stop: int
) -> None:
    for y in range(first, stop):
        blend = prepare(light, factor, factor, y, y == first, rows, 0)
        for x in range(0, clean.main.shape[1], LANES):
            prefetch(out.main, y + 2, x)
            luma, u, v = _full_colour(clean, curve, rows, blend, y, x)
            blue, green, red = colour_offsets(clean, u * out.span, v * out.span)
            luma = luma * out.span
            store_bgr(out.main, y, x, luma + blue, luma + green, luma + red, out.top)


def _mono(
    out: Picture, clean: Picture, curve: Curve, light: Array, factor: int, rows: Array, first: int, stop: int
) -> None:
    for y in range(first, stop):
        blend = prepare(light, factor, factor, y, y == first, rows, 0)
        for x in range(0, clean.main.shape[1], LANES):
            prefetch(clean.main, y + 2, x)
            luma = _luma(clean, load(clean.main, y, x))
            gain = _gain(curve, luma, splat(0.0), sample(rows, 0, x, blend))
            store_level(out.main, y, x, luma * gain * out.span + out.black, out.top)


_tone_rows = by_layout(yuv=_yuv, bgr=_bgr, mono=_mono)


@kernel
def _tone(
    out: Picture, clean: Picture, curve: Curve, light: Array, factor: int, rows: Array, first: int, stop: int
) -> None:
    _tone_rows(out, clean, curve, light, factor, rows, first, stop)
