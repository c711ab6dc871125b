"""Upsample an illumination map and divide the picture by it, in one pass."""

from rtkernels.jit import by_layout, inline, kernel
from rtkernels.picture import Bands, Picture, one_band
from rtkernels.simd import LANES, Array, load, load_bgr, prefetch, reciprocal, scratch_rows, store_bgr, store_level
from rtkernels.upsample import SLOT, prepare, sample


def divide(picture: Picture, light: Array, factor: int, out: Picture, bands: Bands = one_band) -> None:
    """out = picture / light, the same for every channel. `light` is above zero."""
    height, width = picture.size[0], light.shape[1] * factor

    def work(first: int, stop: int) -> None:
        _divide(picture, light, factor, scratch_rows(SLOT, width), out, first * factor, min(stop * factor, height))

    bands(len(light), work)


@inline
def _mono(picture: Picture, light: Array, factor: int, rows: Array, out: Picture, first: int, stop: int) -> None:
    scale = out.span / picture.span
    for y in range(first, stop):
        blend = prepare(light, factor, factor, y, y == first, rows, 0)
        for x in range(0, picture.main.shape[1], LANES):
            prefetch(picture.main, y + 2, x)
            prefetch(out.main, y + 2, x)
            above_black = load(picture.main, y, x) * scale - picture.black * scale
            store_level(out.main, y, x, above_black * reciprocal(sample(rows, 0, x, blend)) + out.black, out.top)


def _yuv(picture: Picture, light: Array, factor: int, rows: Array, out: Picture, first: int, stop: int) -> None:
    _mono(picture, light, factor, rows, out, first, stop)
    scale, shift = out.chroma_span / picture.chroma_span, picture.shift_y
    for y in range(first >> shift, (stop + shift) >> shift):
        blend = prepare(light, factor >> picture.shift_x, factor >> shift, y, y == first >> shift, rows, 0)
        for x in range(0, picture.u.shape[1], LANES):
            prefetch(picture.u, y + 2, x)
            prefetch(picture.v, y + 2, x)
            prefetch(out.u, y + 2, x)
            prefetch(out.v, y + 2, x)
            gain = reciprocal(sample(rows, 0, x, blend)) * scale
            store_level(out.u, y, x, (load(picture.u, y, x) - picture.neutral) * gain + out.neutral, out.top)
            store_level(out.v, y, x, (load(picture.v, y, x) - picture.neutral) * gain + out.neutral, out.top)


def _bgr(picture: Picture, light: Array, factor: int, rows: Array, out: Picture, first: int, stop: int) -> None:
    scale = out.span / picture.span
    for y in range(first, stop):
        blend = prepare(light, factor, factor, y, y == first, rows, 0)
        for x in range(0, picture.main.shape[1], LANES):
            gain = reciprocal(sample(rows, 0, x, blend)) * scale
            blue, green, red = load_bgr(picture.main, y, x)
            store_bgr(out.main, y, x, blue * gain, green * gain, red * gain, out.top)


_divide_rows = by_layout(yuv=_yuv, bgr=_bgr, mono=_mono)


@kernel
def _divide(picture: Picture, light: Array, factor: int, rows: Array, out: Picture, first: int, stop: int) -> None:
    _divide_rows(picture, light, factor, rows, out, first, stop)
