"""HEIC and camera raw, which need the `photos` extra."""

import contextlib
import functools
import importlib
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from rtenhance.errors import reason
from rtenhance.media.limits import check_picture_size
from rtenhance.sources.formats import tiff
from rtenhance.sources.formats.document import Document, Page, UnsupportedError, damaged
from rtenhance.sources.formats.tags import extras_from
from rtkernels.runtime.types import Array

RAW_SUFFIXES = ".dng", ".cr2", ".cr3", ".nef", ".nrw", ".arw", ".raf", ".orf", ".rw2", ".pef", ".srw"
_RAW_STARTS = b"FUJIFILMCCD-RAW", b"IIRO", b"IIRS", b"MMOR", b"IIU\0"
_HEIC_BRANDS = b"heic", b"heix", b"heim", b"heis", b"mif1"
_MOSAICS = 32803, 34892  # TIFF's photometric codes for a colour filter array and for linear raw


def open_file(path: Path, head: bytes) -> Document | None:
    brands = head[8 : int.from_bytes(head[:4])] if head[4:8] == b"ftyp" else b""
    if brands.startswith(_HEIC_BRANDS) and b"avif" not in brands:
        return _heic(path)
    if head.startswith(_RAW_STARTS) or brands.startswith(b"crx ") or _is_raw_tiff(path, head):
        return Document(
            "camera raw", 1, lambda: [Page(lambda: _developed(path))], warnings=["a raw file's EXIF is left out"]
        )
    return None


def _extra(module: str, path: Path, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UnsupportedError(
            path,
            f"{kind} and no decoder for it is installed",
            "in rtenhance's folder, run: pip install '.[photos]'",
        ) from None


def _heic(path: Path) -> Document:
    library = _extra("pillow_heif", path, "HEIC")
    try:
        file = library.open_heif(path, convert_hdr_to_8bit=False)
    except (ValueError, EOFError, SyntaxError, RuntimeError) as error:
        raise damaged(path, reason(error)) from None
    check_picture_size(path, file.size[0], file.size[1], still=True)
    document = Document(
        "heic", 1, lambda: [Page(functools.partial(np.array, file))], extras=extras_from(file.info)
    )
    document.warnings += [f"{len(file) - 1} further pictures in it are left out"] * (len(file) > 1)
    return document


def _is_raw_tiff(path: Path, head: bytes) -> bool:
    """Its first page is only a thumbnail."""
    if not head.startswith(tiff.SIGNATURES):
        return False
    with contextlib.suppress(Exception), tifffile.TiffFile(path) as file:  # the TIFF reader reports damage
        first = file.pages.first
        pages: list[Any] = [first, *(first.pages or ())]
        return first.is_dng or head[8:11] == b"CR\2" or any(page.photometric in _MOSAICS for page in pages)
    return False


def _developed(path: Path) -> Array:
    """With the camera's white balance and the sRGB curve. Brightening is left to the method."""
    library = _extra("rawpy", path, "camera raw")
    try:
        with path.open("rb") as file, library.imread(file) as raw:
            check_picture_size(path, raw.sizes.width, raw.sizes.height, still=True)
            return np.asarray(
                raw.postprocess(use_camera_wb=True, no_auto_bright=True, output_bps=16, gamma=(2.4, 12.92))
            )
    except library.LibRawFileUnsupportedError:
        raise UnsupportedError(path, "the raw format of an unknown camera", "convert it to DNG") from None
