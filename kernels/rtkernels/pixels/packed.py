"""Between packed BGR and planar YUV at 14 bits, whose colour may be at half size."""

import numpy as np

from rtkernels.pixels.clean import Clean, bits_of, repeat_ends
from rtkernels.pixels.picture import Bands, Picture, one_band
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import RowPlan, Vector, get, prefetch, put, scratch_rows, words

_plan = RowPlan()
_CHROMA, _WIDE = _plan.take(), _plan.take(2)


def planar_like(picture: Picture, halved: bool) -> Clean:
    shift = int(halved)
    return Clean(picture._replace(u=picture.main, v=picture.main, shift_x=shift, shift_y=shift))


def unpack(picture: Picture, out: Picture, bands: Bands = one_band) -> None:
    """`out` is the picture of `planar_like`."""
    bands(len(out.u), lambda first, stop: _unpack(picture.main, bits_of(picture), out, first, stop))


def pack(planar: Picture, out: Picture, bands: Bands = one_band) -> None:
    """`planar` has padded rows, and the levels of `out` at 14 bits."""

    def work(first: int, stop: int) -> None:
        _pack(planar, scratch_rows(_plan.count, out.size[1] + 64, np.int16), out.main, bits_of(out), first, stop)

    bands(out.size[0], work)


@inline
def _note_luma(pixels: Array, bits: int, out: Picture, y: int, x: int) -> tuple[Vector, Vector]:
    """Stores luma, and returns how far blue and red lie above it."""
    blue, green, red = words.load_bgr_scaled(pixels, y, x, bits)
    prefetch(pixels, y + 2, x)
    prefetch(pixels, y + 2, x + 21)
    luma = (
        green
        + words.times_fraction(blue - green, out.blue_share * 32768)
        + words.times_fraction(red - green, out.red_share * 32768)
    )
    words.store_padded(out.main, y, x, luma)
    return blue - luma, red - luma


@inline
def _store_chroma(out: Picture, y: int, x: int, blue: Vector, red: Vector) -> None:
    words.store_padded(out.u, y, x, words.times_fraction(blue, 16384 / (1 - out.blue_share)) + out.neutral)
    words.store_padded(out.v, y, x, words.times_fraction(red, 16384 / (1 - out.red_share)) + out.neutral)


@inline
def _quad_means(left: Vector, right: Vector) -> Vector:
    """From sums of two rows."""
    return words.times_fraction(words.evens(left, right), 8192) + words.times_fraction(
        words.odds(left, right), 8192
    )


@kernel
def _unpack(pixels: Array, bits: int, out: Picture, first: int, stop: int) -> None:
    for y in range(first, stop):
        upper, lower = 2 * y, min(2 * y + 1, len(pixels) - 1)
        for x in range(0, out.u.shape[1], words.LANES):
            if out.shift_x:
                a, b = (
                    _note_luma(pixels, bits, out, upper, 2 * x),
                    _note_luma(pixels, bits, out, upper, 2 * x + words.LANES),
                )
                c, d = (
                    _note_luma(pixels, bits, out, lower, 2 * x),
                    _note_luma(pixels, bits, out, lower, 2 * x + words.LANES),
                )
                _store_chroma(
                    out, y, x, _quad_means(a[0] + c[0], b[0] + d[0]), _quad_means(a[1] + c[1], b[1] + d[1])
                )
            else:
                blue, red = _note_luma(pixels, bits, out, y, x)
                _store_chroma(out, y, x, blue, red)


@inline
def _a_quarter_towards(near: Vector, far: Vector) -> Vector:
    return near + words.times_fraction(far - near, 8192)


@inline
def _widen(plane: Array, y: int, rows: Array, wide: int) -> None:
    """Bilinear chroma for row y of the picture."""
    near, width = y >> 1, plane.shape[1]
    far = min(max(near + 2 * (y & 1) - 1, 0), len(plane) - 1)
    for x in range(0, width, words.LANES):
        put(
            rows,
            _CHROMA,
            x,
            _a_quarter_towards(words.load_padded(plane, near, x), words.load_padded(plane, far, x)),
        )
    repeat_ends(rows, _CHROMA, width)
    for x in range(0, width, words.LANES):
        here = get(rows, _CHROMA, x)
        left, right = words.woven(
            _a_quarter_towards(here, get(rows, _CHROMA, x - 1)),
            _a_quarter_towards(here, get(rows, _CHROMA, x + 1)),
        )
        put(rows, wide, 2 * x, left)
        put(rows, wide, 2 * x + words.LANES, right)


@kernel
def _pack(planar: Picture, rows: Array, pixels: Array, bits: int, first: int, stop: int) -> None:
    red_share, blue_share = planar.red_share, planar.blue_share
    to_blue, to_red, per_green = (
        32768 * (1 - blue_share),
        32768 * (1 - red_share),
        2 / (1 - red_share - blue_share),
    )
    for y in range(first, stop):
        if planar.shift_x:
            _widen(planar.u, y, rows, _WIDE)
            _widen(planar.v, y, rows, _WIDE + 1)
        for x in range(0, pixels.shape[1], words.LANES):
            prefetch(pixels, y + 1, x)
            prefetch(pixels, y + 1, x + 21)
            if planar.shift_x:
                u, v = get(rows, _WIDE, x), get(rows, _WIDE + 1, x)
            else:
                u, v = words.load_padded(planar.u, y, x), words.load_padded(planar.v, y, x)
            luma, u, v = words.load_padded(planar.main, y, x), u - planar.neutral, v - planar.neutral
            below = words.times_fraction(u, to_blue * blue_share * per_green) + words.times_fraction(
                v, to_red * red_share * per_green
            )
            blue, red = luma + words.times_fraction(u + u, to_blue), luma + words.times_fraction(v + v, to_red)
            words.store_bgr_scaled(pixels, y, x, blue, luma - below, red, bits)
