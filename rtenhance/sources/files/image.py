"""Still images."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from rtenhance.config.options import ReadOptions
from rtenhance.errors import InputError, reason
from rtenhance.media.convert import convert
from rtenhance.media.frame import Footage, Frame, Item
from rtenhance.media.limits import check_picture_size, too_large
from rtenhance.media.pictures import frame_from, planes_of
from rtenhance.sources.base import DEFAULT_RATE, requested_rate
from rtenhance.system.files import ffmpeg_name
from rtkernels.runtime.types import Array

_FORMATS = "JPEG", "PNG", "TIFF", "BMP", "WEBP", "PPM"
IMAGE_SUFFIXES = ".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", ".webp", ".pgm", ".ppm"
_MOTION_JPEG_SUFFIXES = ".mjpg", ".mjpeg"
_DEEP_GREY_MODES = "I;16", "I;16L", "I;16B", "I;16N", "I"


def is_image(path: Path) -> bool:
    """Judged by content, since names lie."""
    if path.suffix.lower() in _MOTION_JPEG_SUFFIXES or not path.is_file():
        return False
    try:
        open_image(path).close()
    except (UnidentifiedImageError, ValueError):
        return False
    return True


def open_image(path: Path) -> Image.Image:
    try:
        return Image.open(path, formats=_FORMATS)
    except Image.DecompressionBombError:
        raise too_large(path, "huge", still=True) from None


def read_page(image: Image.Image, path: Path) -> av.VideoFrame:
    """The current page of an open image, upright and at its full depth."""
    check_picture_size(path, *image.size, still=True)
    if image.mode == "F":
        raise InputError(f"{path} holds floating-point samples; save it with 8 or 16 bits")
    try:
        pixels, pixel_format = _pgm_counts(image, path) or _deep_colour(image, path) or _pixels(image)
    except (OSError, ValueError, SyntaxError, av.FFmpegError) as error:
        raise InputError(f"{path} is damaged ({reason(error)}); copy it again") from None
    # Read after the pixels: Pillow turns a TIFF itself as it loads, and then drops the tag.
    return frame_from(_oriented(pixels, image.getexif().get(ExifTags.Base.Orientation, 1)), pixel_format)


def _pixels(image: Image.Image) -> tuple[Array, str]:
    if image.mode in _DEEP_GREY_MODES:
        return np.asarray(image).clip(0, 65535).astype(np.uint16), "gray16le"
    if image.has_transparency_data:
        return np.asarray(image.convert("RGBA")), "rgba"
    if image.mode in ("L", "1"):
        return np.asarray(image.convert("L")), "gray"
    return np.asarray(image.convert("RGB")), "rgb24"


def _pgm_counts(image: Image.Image, path: Path) -> tuple[Array, str] | None:
    """Pillow would stretch a 14-bit PGM's counts to 16 bits, and slowly."""
    tiles: Any = getattr(image, "tile", None)
    if (image.format, image.mode) != ("PPM", "I") or tiles[0].codec_name == "ppm_plain":
        return None
    counts = np.fromfile(path, ">u2", image.width * image.height, offset=tiles[0].offset)
    return counts.reshape(image.height, image.width), "gray16le"


def _deep_colour(image: Image.Image, path: Path) -> tuple[Array, str] | None:
    """Pillow would cut 16-bit colour to 8 bits, so FFmpeg reads it."""
    tiles: Any = getattr(image, "tile", None)
    if image.mode not in ("RGB", "RGBA") or not tiles or ";16" not in str(tiles[0].args) or image.tell():
        return None
    if image.format not in ("PNG", "TIFF"):
        return None
    pixel_format = "rgb48le" if image.mode == "RGB" else "rgba64le"
    with av.open(ffmpeg_name(path), format=f"{image.format.lower()}_pipe") as container:
        for frame in container.decode(video=0):
            return planes_of(convert(frame, pixel_format))[0], pixel_format
    raise ValueError("no picture in it")


def _oriented(pixels: Array, orientation: int) -> Array:
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels


def _extras(image: Image.Image) -> dict[str, Any]:
    extras: dict[str, Any] = {}
    if image.info.get("icc_profile") and image.mode != "CMYK":
        extras["icc_profile"] = image.info["icc_profile"]
    # A TIFF's tags describe how its own pixels are stored, which is untrue of ours.
    if image.format != "TIFF" and (exif := image.getexif()):
        exif.pop(ExifTags.Base.Orientation, None)
        try:
            extras["exif"] = exif.tobytes()
        except Exception:  # cameras write tags that Pillow can read but not write
            return extras
    return extras


class ImageFile:
    def __init__(self, path: Path, reading: ReadOptions) -> None:
        rate = requested_rate(reading) or DEFAULT_RATE
        with open_image(path) as image:
            self._av_frame = read_page(image, path)
            self.footage = Footage(
                str(path), rate, 1 / rate, still=True, image_extras=_extras(image), files=[path]
            )

    def __iter__(self) -> Iterator[Item]:
        self._av_frame.pts, self._av_frame.time_base = 0, self.footage.time_base
        yield Frame(self._av_frame)

    def close(self) -> None:
        pass
