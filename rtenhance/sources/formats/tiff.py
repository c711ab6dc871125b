"""TIFF in any layout, through tifffile."""

import functools
import math
import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image

from rtenhance.errors import reason
from rtenhance.media.limits import check_picture_size
from rtenhance.sources.formats.document import Document, Page, UnsupportedError, damaged, oriented, to_16_bits
from rtenhance.sources.formats.pillow import pixels_of
from rtenhance.sources.formats.tags import extras_from
from rtkernels.runtime.types import Array

SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_GREY, _RGB = 1, 2


def open_file(path: Path, head: bytes) -> Document | None:
    if not head.startswith(SIGNATURES):
        return None
    try:
        with tifffile.TiffFile(path) as file:
            return _describe(path, file)
    except (ValueError, IndexError, KeyError, TypeError, struct.error, ZeroDivisionError) as error:
        raise damaged(path, reason(error)) from None


def _describe(path: Path, file: Any) -> Document:
    first, count = file.pages.first, len(file.pages)
    check_picture_size(path, first.imagewidth, first.imagelength, still=True)
    document = Document("tiff", count, lambda: _pages(path, chosen, stacked))
    document.extras = extras_from(
        {"icc_profile": first.photometric in (_GREY, _RGB) and first.iccprofile, "xmp": first.tags.valueof(700)}
    )
    if "ExifTag" in first.tags or "GPSTag" in first.tags:
        document.warnings.append("a TIFF's EXIF is left out")
    file.filehandle.seek(file.pages.next_page_offset)
    if file.filehandle.read(file.tiff.offsetsize) != bytes(file.tiff.offsetsize):
        document.damage.append(f"cut off at page {count + 1}")
    chosen: Any = range(count)
    if count > 1 and file.pages[1].size < first.size:
        chosen = [index for index in chosen if not index or not (count == 2 or file.pages[index].is_reduced)]
        document.warnings += ["its smaller pages are taken for thumbnails and left out"] * (len(chosen) < count)
    # A large ImageJ stack describes only its first picture; the others follow it.
    stacked = int((file.imagej_metadata or {}).get("images", 1)) if count == 1 and first.is_final else 1
    if count == 1 and first.is_final and file.is_shaped and file.shaped_metadata[0].get("truncated"):
        stacked = math.prod(file.shaped_metadata[0]["shape"]) // first.size
    if stacked > (whole := max((file.filehandle.size - first.dataoffsets[0]) // first.nbytes, 1)):
        stacked, document.damage = whole, [f"cut off at page {whole + 1}"]
    document.count = max(len(chosen), stacked)
    if (interval := (file.imagej_metadata or {}).get("finterval", 0)) and 1e-4 <= interval <= 1000:
        document.rate = Fraction(1 / interval).limit_denominator(1001)
    return document


def _pages(path: Path, chosen: Any, stacked: int) -> Iterator[Page]:
    with tifffile.TiffFile(path) as file:
        for index in chosen:
            yield Page(functools.partial(_read, path, file, index, 0))
        for place in range(1, stacked):
            yield Page(functools.partial(_read, path, file, 0, place))


def _read(path: Path, file: Any, index: int, place: int) -> Array:
    page = file.pages[index]
    check_picture_size(path, page.imagewidth, page.imagelength, still=True)
    if page.dtype is None or page.dtype.kind == "c" or page.samplesperpixel > 4 or page.imagedepth > 1:
        raise UnsupportedError(path, "complex numbers, a volume or more than four channels")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise UnsupportedError(path, f"compression {int(page.compression)}", "save it uncompressed")
    if page.bitspersample <= 8 and (page.photometric not in (_GREY, _RGB) or page.bitspersample < 8):
        with Image.open(path, formats=["TIFF"]) as image:  # it knows palettes, CMYK and YCbCr, and turns them
            image.seek(index)
            return pixels_of(image)
    if page.photometric not in (0, _GREY, _RGB):
        raise UnsupportedError(path, "deep colour that is not RGB")
    if place:
        start = page.dataoffsets[0] + place * page.nbytes
        pixels = np.fromfile(path, file.byteorder + page.dtype.char, page.size, offset=start).reshape(page.shape)
    else:
        pixels = page.asarray(maxworkers=1)
    pixels = np.moveaxis(pixels, 0, 2) if page.axes.startswith("S") else pixels
    if pixels.dtype.kind == "u" and page.photometric == 0:
        pixels = 2**page.bitspersample - 1 - pixels
    if pixels.ndim == 3 and pixels.dtype.char == "H":
        pixels = to_16_bits(pixels, page.bitspersample)
    return oriented(pixels, page.tags.valueof("Orientation"))
