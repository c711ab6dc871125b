"""Files of pictures that FFmpeg does not read for us: one module for each format. Files are known by content."""

from pathlib import Path

from rtenhance.sources.formats import fits, flir, npy, photos, pillow, ptw, tiff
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
    with path.open("rb") as file:
        head = file.read(4096)
    return next(filter(None, (opener(path, head) for opener in _OPENERS)), None)
