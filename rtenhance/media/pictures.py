"""Views of PyAV frames and NumPy arrays as the kernels' pictures. Nothing here copies pixels."""

import ctypes
import functools
import re
from typing import Any, NamedTuple

import av
import numpy as np
from av.video.reformatter import ColorRange

from rtkernels.pixels.picture import Picture
from rtkernels.runtime.types import Array

BT709, BT601, BT2020 = 1, 6, 9  # values of a frame's `colorspace`
_RED_AND_BLUE_SHARES = {
    BT709: (0.2126, 0.0722),
    4: (0.30, 0.11),
    5: (0.299, 0.114),
    BT601: (0.299, 0.114),
    7: (0.212, 0.087),
    BT2020: (0.2627, 0.0593),
}
_TALLEST_SD = 576
_BYTE, _WORD = np.dtype(np.uint8), np.dtype(np.uint16)
_CHROMA_SHIFTS = {"420": (1, 1), "422": (1, 0), "444": (0, 0)}


class Layout(NamedTuple):
    family: str  # yuv, gray, bgr or rgb
    bits: int
    channels: int = 1  # in the first plane, alpha included
    shifts: tuple[int, int] = (0, 0)
    alpha: bool = False


@functools.cache
def layout_of(pixel_format: str) -> Layout | None:
    """None for a format that must be converted before the kernels can read it."""
    if match := re.fullmatch(r"yuv([ja]?)(420|422|444)p(?:(\d+)le)?", pixel_format):
        return Layout("yuv", int(match[3] or 8), 1, _CHROMA_SHIFTS[match[2]], match[1] == "a")
    if match := re.fullmatch(r"gray(?:(9|1\d)le)?", pixel_format):
        return Layout("gray", int(match[1] or 8))
    if match := re.fullmatch(r"(bgr|rgb)(24|48le|a|a64le)", pixel_format):
        alpha = match[2].startswith("a")
        return Layout(match[1], 16 if match[2].endswith("le") else 8, 3 + alpha, alpha=alpha)
    return None


def known_layout(frame: av.VideoFrame) -> Layout:
    layout = layout_of(frame.format.name)
    assert layout, f"{frame.format.name} should have been converted"
    return layout


def is_full_range(frame: av.VideoFrame) -> bool:
    name = frame.format.name
    if name.startswith("yuvj") or frame.format.is_rgb or frame.format.has_palette:
        return True
    if name.startswith(("gray", "ya", "mono")):
        return frame.color_range != ColorRange.MPEG
    return frame.color_range == ColorRange.JPEG


def matrix_of(frame: av.VideoFrame) -> int:
    """The frame's YUV matrix; where it has no tag, the guess that players make."""
    if frame.colorspace in _RED_AND_BLUE_SHARES:
        return frame.colorspace
    return BT709 if frame.height > _TALLEST_SD and not frame.format.name.startswith("yuvj") else BT601


def planes_of(frame: av.VideoFrame) -> list[Array]:
    """Every plane, alpha included, through its own stride."""
    return _views(frame, known_layout(frame))


def _views(frame: av.VideoFrame, layout: Layout) -> list[Array]:
    (sample, size), channels, views = (_BYTE, 1) if layout.bits == 8 else (_WORD, 2), layout.channels, []
    for plane in frame.planes:
        memory: Any = plane
        stride, offset = plane.line_size, 0
        if stride < 0:  # stored bottom up
            offset = -stride * (plane.height - 1)
            memory = _foreign_memory(
                plane.buffer_ptr - offset, offset + plane.width * channels * size, owner=plane
            )
        if channels == 1:
            views.append(np.ndarray((plane.height, plane.width), sample, memory, offset, (stride, size)))
        else:
            views.append(
                np.ndarray(
                    (plane.height, plane.width, channels), sample, memory, offset, (stride, channels * size, size)
                )
            )
    return views


def _foreign_memory(address: int, size: int, owner: object) -> Any:
    memory: Any = (ctypes.c_char * size).from_address(address)
    memory.owner = owner
    return memory


def frame_picture(frame: av.VideoFrame) -> Picture:
    """The colour planes of a frame. Packed alpha leaves `main` strided."""
    layout, coding = _coding(frame.format.name, frame.color_range, frame.colorspace, frame.height > _TALLEST_SD)
    planes = _views(frame, layout)
    if layout.family == "yuv":
        return Picture(planes[0], planes[1], planes[2], *coding)
    return Picture(planes[0][..., :3] if layout.channels > 1 else planes[0], None, None, *coding)


@functools.lru_cache(256)
def _coding(pixel_format: str, color_range: int, colorspace: int, tall: bool) -> tuple[Layout, tuple[Any, ...]]:
    """The layout, and the fields of a picture that follow its planes. Asking PyAV for each frame is slow."""
    sample = av.VideoFrame(2, _TALLEST_SD + 2 * tall, pixel_format)
    sample.color_range, sample.colorspace = color_range, colorspace
    layout = known_layout(sample)
    top, step = float((1 << layout.bits) - 1), float(1 << layout.bits - 8)
    black, span, chroma_span = (0.0, top, top) if is_full_range(sample) else (16 * step, 219 * step, 224 * step)
    shares = _RED_AND_BLUE_SHARES[matrix_of(sample) if layout.channels == 1 else BT601]
    shares = shares[::-1] if layout.family == "rgb" else shares
    return layout, (*layout.shifts, black, span, 128 * step, chroma_span, top, *shares)


def array_picture(array: Array, bits: int = 16) -> Picture:
    """`bits` is the depth of a uint16 array."""
    top = 255.0 if array.dtype.itemsize == 1 else float((1 << bits) - 1)
    return Picture(array, span=top, neutral=(top + 1) / 2, chroma_span=top, top=top)


def alpha_of(frame: av.VideoFrame) -> Array | None:
    layout = known_layout(frame)
    if not layout.alpha:
        return None
    planes = planes_of(frame)
    return planes[3] if layout.family == "yuv" else planes[0][..., 3]


def copy_tags(source: av.VideoFrame, target: av.VideoFrame) -> av.VideoFrame:
    """Carry the timestamp and the colour tags over."""
    target.pts, target.duration = source.pts, source.duration
    if source.time_base:
        target.time_base = source.time_base
    target.colorspace, target.color_range = source.colorspace, source.color_range
    target.color_primaries, target.color_trc = source.color_primaries, source.color_trc
    return target


def frame_like(frame: av.VideoFrame, width: int | None = None, height: int | None = None) -> av.VideoFrame:
    """A new frame of the same format and tags, with its pixels unset."""
    return copy_tags(frame, av.VideoFrame(width or frame.width, height or frame.height, frame.format.name))


def frame_from(array: Array, pixel_format: str) -> av.VideoFrame:
    """A new frame holding a copy of a mono or packed array."""
    frame = av.VideoFrame(array.shape[1], array.shape[0], pixel_format)
    np.copyto(planes_of(frame)[0], array)
    return frame


def is_deep_mono(pixel_format: str) -> bool:
    layout = layout_of(pixel_format)
    return layout is not None and layout.family == "gray" and layout.bits > 8
