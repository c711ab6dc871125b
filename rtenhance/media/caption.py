"""Writing text on a frame."""

import functools

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rtenhance.media.pictures import frame_picture
from rtkernels.runtime.types import Array


@functools.lru_cache(1024)
def _glyph(character: str, size: int) -> Array:
    """Its coverage, from 0 to 1. Setting whole lines would cost a millisecond each."""
    font = ImageFont.load_default(size)
    image = Image.new("L", (round(font.getlength(character)) + 1, size * 5 // 4))
    ImageDraw.Draw(image).text((0, 0), character, 255, font)
    return np.asarray(image, np.float32) / 255


def draw_caption(frame: av.VideoFrame, lines: list[str]) -> None:
    """White on a darkened strip, at the top left."""
    picture, size, top = frame_picture(frame), max(10, frame.height // 36), 0
    for line in lines:
        ink = np.hstack([_glyph(character, size) for character in f" {line} "])
        area = picture.main[top : top + len(ink), : ink.shape[1]]
        ink = ink[: area.shape[0], : area.shape[1]].reshape(area.shape[:2] + (1,) * (area.ndim - 2))
        area[...] = picture.black + np.maximum((area - np.float32(picture.black)) * 0.3, ink * picture.span)
        top += size * 5 // 4
