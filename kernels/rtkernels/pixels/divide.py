"""Upsample an illumination map and divide the picture by it, in one pass."""

from rtkernels.pixels.picture import Bands, Picture, fetch_ahead, in_cell_rows, one_band
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import by_layout, inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    Vector,
    load,
    load_bgr,
    maximum,
    prefetch,
    reciprocal,
    store_bgr,
    store_level,
    words,
)

_LIGHT = 0  # the only slot


def divide(
    picture: Picture, light: Array, least: float, factor: int, out: Picture, bands: Bands = one_band
) -> None:
    """out = picture / light, the same for every channel. `least`, above zero, is a floor of `light`."""
    if picture.main.ndim == 3 and _fits_words(picture, least, out):
        samples = (each.main.reshape(len(each.main), -1) for each in (picture, out))
        in_cell_rows(_divide_packed, picture, factor, SLOT, bands, light, *samples)
    else:
        loop = _divide_quads if divides_by_quads(picture, least, factor, out) else _divide
        in_cell_rows(loop, picture, factor, SLOT, bands, light, out)


def divides_by_quads(picture: Picture, least: float, factor: int, out: Picture) -> bool:
    """Whether the four pixels of each chroma sample share its gain, which lets 8-bit video go by in words.

    Cells must be wide enough that the gain changes little from one quad to the next.
    """
    return bool(picture.shift_y and factor >= 8 and _fits_words(picture, least, out))


def _fits_words(picture: Picture, least: float, out: Picture) -> bool:
    return picture.top == out.top == 255 and least > 1 / 127


@inline
def _word_gain(rows: Array, x: int, blend: float) -> Vector:
    """With eight bits after the point. Past the map's edge there is no light to divide by."""
    return reciprocal(maximum(sample(rows, _LIGHT, x, blend), 1 / 127)) * 256 + 0.5


@inline
def _scaled(plane: Array, y: int, x: int, pivot: float, gain: Vector) -> Vector:
    return words.times_fraction((words.load(plane, y, x) - pivot) << 7, gain) + pivot


@kernel
def _divide_quads(
    picture: Picture, factor: int, rows: Array, first: int, stop: int, light: Array, out: Picture
) -> None:
    for y in range(first >> 1, (stop + 1) >> 1):
        blend = prepare(light, factor >> 1, factor >> 1, y, y == first >> 1, rows, _LIGHT)
        for x in range(0, picture.u.shape[1], words.LANES):
            fetch_ahead(picture, 2 * y + 4, 2 * x)
            left, right = _word_gain(rows, x, blend), _word_gain(rows, x + LANES, blend)
            for row in 2 * y, min(2 * y + 1, stop - 1):
                first_half = _scaled(picture.main, row, 2 * x, picture.black, words.each_twice(left))
                second_half = _scaled(
                    picture.main, row, 2 * x + words.LANES, picture.black, words.each_twice(right)
                )
                words.store_two_as_bytes(out.main, row, 2 * x, first_half, second_half)
            gain = words.from_floats(left, right)
            words.store_bytes(out.u, y, x, _scaled(picture.u, y, x, picture.neutral, gain))
            words.store_bytes(out.v, y, x, _scaled(picture.v, y, x, picture.neutral, gain))


@kernel
def _divide_packed(
    picture: Picture, factor: int, rows: Array, first: int, stop: int, light: Array, samples: Array, out: Array
) -> None:
    """8-bit BGR, seen as rows of plain bytes, so that the channels need not be parted."""
    for y in range(first, stop):
        blend = prepare(light, factor, factor, y, y == first, rows, _LIGHT)
        for x in range(0, picture.main.shape[1], words.LANES):
            gains = words.each_thrice(
                words.from_floats(_word_gain(rows, x, blend), _word_gain(rows, x + LANES, blend))
            )
            left, middle, right = 3 * x, 3 * x + words.LANES, 3 * x + 2 * words.LANES
            prefetch(samples, y + 1, left)
            prefetch(samples, y + 1, right)
            prefetch(out, y + 1, left)
            prefetch(out, y + 1, right)
            words.store_two_as_bytes(
                out, y, left, _scaled(samples, y, left, 0, gains[0]), _scaled(samples, y, middle, 0, gains[1])
            )
            words.store_bytes(out, y, right, _scaled(samples, y, right, 0, gains[2]))


@inline
def _mono(picture: Picture, light: Array, factor: int, rows: Array, out: Picture, first: int, stop: int) -> None:
    scale = out.span / picture.span
    for y in range(first, stop):
        blend = prepare(light, factor, factor, y, y == first, rows, _LIGHT)
        for x in range(0, picture.main.shape[1], LANES):
            prefetch(picture.main, y + 2, x)
            prefetch(out.main, y + 2, x)
            above_black = load(picture.main, y, x) * scale - picture.black * scale
            store_level(
                out.main, y, x, above_black * reciprocal(sample(rows, _LIGHT, x, blend)) + out.black, out.top
            )


def _yuv(picture: Picture, light: Array, factor: int, rows: Array, out: Picture, first: int, stop: int) -> None:
    _mono(picture, light, factor, rows, out, first, stop)
    scale, shift = out.chroma_span / picture.chroma_span, picture.shift_y
    for y in range(first >> shift, (stop + shift) >> shift):
        blend = prepare(light, factor >> picture.shift_x, factor >> shift, y, y == first >> shift, rows, _LIGHT)
        for x in range(0, picture.u.shape[1], LANES):
            prefetch(picture.u, y + 2, x)
            prefetch(picture.v, y + 2, x)
            prefetch(out.u, y + 2, x)
            prefetch(out.v, y + 2, x)
            gain = reciprocal(sample(rows, _LIGHT, x, blend)) * scale
            store_level(out.u, y, x, (load(picture.u, y, x) - picture.neutral) * gain + out.neutral, out.top)
            store_level(out.v, y, x, (load(picture.v, y, x) - picture.neutral) * gain + out.neutral, out.top)


def _bgr(picture: Picture, light: Array, factor: int, rows: Array, out: Picture, first: int, stop: int) -> None:
    scale = out.span / picture.span
    for y in range(first, stop):
        blend = prepare(light, factor, factor, y, y == first, rows, _LIGHT)
        for x in range(0, picture.main.shape[1], LANES):
            gain = reciprocal(sample(rows, _LIGHT, x, blend)) * scale
            blue, green, red = load_bgr(picture.main, y, x)
            store_bgr(out.main, y, x, blue * gain, green * gain, red * gain, out.top)


_divide_rows = by_layout(yuv=_yuv, bgr=_bgr, mono=_mono)


@kernel
def _divide(picture: Picture, factor: int, rows: Array, first: int, stop: int, light: Array, out: Picture) -> None:
    _divide_rows(picture, light, factor, rows, out, first, stop)
