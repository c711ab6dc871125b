"""A full-size frame as the kernels see it, and how they read its pixels."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rtkernels.runtime.jit import by_layout, inline
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, Vector, load, load_bgr, load_doubled, maximum, prefetch, scratch_rows, splat

# Runs `work(first, stop)` over ranges that together cover 0..count, perhaps on several threads.
Bands: TypeAlias = Callable[[int, Callable[[int, int], None]], None]


def one_band(count: int, work: Callable[[int, int], None]) -> None:
    work(0, count)


class Picture(NamedTuple):
    """Planar YUV, packed BGR or mono, in uint8 or uint16. Rows may be padded, but not strided."""

    main: Array  # luma or mono (H×W), or BGR (H×W×3)
    u: Any = None  # the chroma planes of YUV
    v: Any = None
    shift_x: int = 0  # 1 where chroma has half the width
    shift_y: int = 0
    black: float = 0.0
    span: float = 255.0  # from black to white
    neutral: float = 128.0  # the chroma of grey
    chroma_span: float = 255.0
    top: float = 255.0  # the highest level that can be stored
    red_share: float = 0.299  # of luma
    blue_share: float = 0.114

    @property
    def size(self) -> tuple[int, int]:
        return self.main.shape[0], self.main.shape[1]

    @property
    def planes(self) -> tuple[Array, ...]:
        return (self.main,) if self.u is None else (self.main, self.u, self.v)


def empty_map(picture: Picture, factor: int) -> Array:
    height, width = picture.size
    return np.empty((-(-height // factor), -(-width // factor)), np.float32)


def blank_like(picture: Picture) -> Picture:
    """Its rows are padded for `words.load_padded`."""
    padded = (
        np.zeros((len(each), each.shape[1] + 95 & -64, *each.shape[2:]), each.dtype) for each in picture.planes
    )
    planes = [rows[:, : each.shape[1]] for rows, each in zip(padded, picture.planes, strict=True)]
    return Picture._make([*planes, *picture[len(planes) :]])


def in_cell_rows(
    loop: Callable[..., None], picture: Picture, factor: int, rows: int, bands: Bands, *args: object
) -> None:
    """Run the kernel `loop(picture, factor, scratch, first_row, stop_row, *args)` over bands of whole cells."""
    height, width = picture.size

    def work(first: int, stop: int) -> None:
        scratch = scratch_rows(rows, -(-width // factor) * factor)
        loop(picture, factor, scratch, first * factor, min(stop * factor, height), *args)

    bands(-(-height // factor), work)


@inline
def colour_offsets(picture: Picture, u: Vector, v: Vector) -> tuple[Vector, Vector, Vector]:
    """How far blue, green and red lie above luma, for chroma that runs from -0.5 to 0.5."""
    red, blue = picture.red_share, picture.blue_share
    to_blue, to_red, per_green = 2 - 2 * blue, 2 - 2 * red, -1 / (1 - red - blue)
    return u * to_blue, u * (to_blue * blue * per_green) + v * (to_red * red * per_green), v * to_red


@inline
def colour_excess(picture: Picture, u: Vector, v: Vector) -> Vector:
    """max(R, G, B) is luma plus this."""
    blue, green, red = colour_offsets(picture, u, v)
    return maximum(maximum(blue, green), red)


@inline
def unit_luma(picture: Picture, level: Vector) -> Vector:
    scale = 1 / picture.span
    return level * scale - picture.black * scale


@inline
def unit_chroma(picture: Picture, level: Vector) -> Vector:
    return (level - picture.neutral) * (1 / picture.chroma_span)


@inline
def chroma_beside(picture: Picture, y: int, x: int) -> tuple[Vector, Vector]:
    """U and V of sixteen luma pixels."""
    row = y >> picture.shift_y
    if picture.shift_x:
        u, v = load_doubled(picture.u, row, x >> 1), load_doubled(picture.v, row, x >> 1)
    else:
        u, v = load(picture.u, row, x), load(picture.v, row, x)
    return unit_chroma(picture, u), unit_chroma(picture, v)


def _mono_value(picture: Picture, y: int, x: int) -> Vector:
    return unit_luma(picture, load(picture.main, y, x))


def _yuv_value(picture: Picture, y: int, x: int) -> Vector:
    u, v = chroma_beside(picture, y, x)
    return unit_luma(picture, load(picture.main, y, x)) + colour_excess(picture, u, v)


def _bgr_value(picture: Picture, y: int, x: int) -> Vector:
    blue, green, red = load_bgr(picture.main, y, x)
    return maximum(maximum(blue, green), red) * (1 / picture.span)


# V = max(R, G, B). YUV can hold colours that put it outside 0..1.
read_value = by_layout(yuv=_yuv_value, bgr=_bgr_value, mono=_mono_value)


def _planar_luma(picture: Picture, y: int, x: int) -> Vector:
    return load(picture.main, y, x)


def _bgr_luma(picture: Picture, y: int, x: int) -> Vector:
    blue, green, red = load_bgr(picture.main, y, x)
    return green + (blue - green) * picture.blue_share + (red - green) * picture.red_share


luma_level = by_layout(yuv=_planar_luma, bgr=_bgr_luma, mono=_planar_luma)


def _planar_chroma(picture: Picture, y: int, x: int) -> tuple[Vector, Vector]:
    return chroma_beside(picture, y, x)


def _bgr_chroma(picture: Picture, y: int, x: int) -> tuple[Vector, Vector]:
    blue, green, red = load_bgr(picture.main, y, x)
    luma, scale = (
        green + (blue - green) * picture.blue_share + (red - green) * picture.red_share,
        0.5 / picture.span,
    )
    return (blue - luma) * (scale / (1 - picture.blue_share)), (red - luma) * (scale / (1 - picture.red_share))


def _no_chroma(picture: Picture, y: int, x: int) -> tuple[Vector, Vector]:
    return splat(0.0), splat(0.0)


read_chroma = by_layout(yuv=_planar_chroma, bgr=_bgr_chroma, mono=_no_chroma)


def _fetch_mono(picture: Picture, y: int, x: int) -> None:
    prefetch(picture.main, y, x)


def _fetch_yuv(picture: Picture, y: int, x: int) -> None:
    prefetch(picture.main, y, x)
    prefetch(picture.u, y >> picture.shift_y, x >> picture.shift_x)
    prefetch(picture.v, y >> picture.shift_y, x >> picture.shift_x)


def _fetch_bgr(picture: Picture, y: int, x: int) -> None:
    prefetch(picture.main, y, x)
    prefetch(picture.main, y, x + LANES)


# Asks for 32 pixels of a row. The CPU's own prefetcher stops at the end of every page.
fetch_row = by_layout(yuv=_fetch_yuv, bgr=_fetch_bgr, mono=_fetch_mono)


@inline
def fetch_ahead(picture: Picture, y: int, x: int) -> None:
    """As `fetch_row`, for a pair of rows."""
    fetch_row(picture, y, x)
    prefetch(picture.main, y + 1, x)
    if picture.main.ndim == 3:
        prefetch(picture.main, y + 1, x + LANES)


def _yuv_intensity(picture: Picture, y: int, x: int) -> Vector:
    u, v = chroma_beside(picture, y, x)
    blue, green, red = colour_offsets(picture, u, v)
    return unit_luma(picture, load(picture.main, y, x)) + (blue + green + red) * (1 / 3)


def _bgr_intensity(picture: Picture, y: int, x: int) -> Vector:
    blue, green, red = load_bgr(picture.main, y, x)
    return (blue + green + red) * (1 / 3 / picture.span)


read_intensity = by_layout(yuv=_yuv_intensity, bgr=_bgr_intensity, mono=_mono_value)
