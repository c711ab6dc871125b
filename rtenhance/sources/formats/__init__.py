"""Files of pictures that FFmpeg does not read for us: one module for each format. Files are known by content."""

import contextlib
from pathlib import Path

from rtenhance.errors import InputError
from rtenhance.sources.formats import fits, flir, npy, packed, photos, pillow, ptw, tiff
from rtenhance.sources.formats.document import Document

SUFFIXES = (
    *(
        ".jpg",
        ".jpeg",
        ".png",
        ".tif",
        ".tiff",
        ".bmp",
        ".webp",
        ".pgm",
        ".ppm",
        ".avif",
        ".heic",
        ".heif",
        ".jp2",
    ),
    *(".fits", ".fit", ".fts", ".npy", ".fff", ".seq", ".csq", ".ptw", *photos.RAW_SUFFIXES),
)
_SER = b"LUCAM-RECORDER"
_MAY_BE_WIDE = fits.SIGNATURE, npy.SIGNATURE, *tiff.SIGNATURES, b"Pf"
_OPENERS = (
    flir.open_file,
    ptw.open_file,
    fits.open_file,
    npy.open_file,
    photos.open_file,
    tiff.open_file,
    pillow.open_file,
)


def open_document(path: Path) -> Document | None:
    """None for a file of another kind, such as a video. Raises InputError."""
    if not path.is_file():
        return None
    head = _head_of(path)
    packed.refuse(path, head, (*_MAY_BE_WIDE, _SER, flir.SIGNATURE, *ptw.SIGNATURES))
    return next(filter(None, (opener(path, head) for opener in _OPENERS)), None)


def is_ser(path: Path) -> bool:
    return _head_of(path).startswith(_SER)


def is_named_as_video(path: Path) -> bool:
    """Motion JPEG, even if it has one frame or its frames differ in size."""
    return path.suffix.lower() in (".mjpg", ".mjpeg")


def holds_wide_samples(path: Path) -> bool:
    """From headers alone, and without opening the formats that cannot."""
    with contextlib.suppress(InputError, OSError):  # it is reported when its turn comes
        return bool(
            _head_of(path).startswith(_MAY_BE_WIDE) and (document := open_document(path)) and document.is_wide()
        )
    return False


def _head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)
