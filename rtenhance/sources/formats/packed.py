"""Compressed files of pictures, which are recognised only to say how to unpack them."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rtenhance.sources.formats.document import UnsupportedError

_PACKERS: dict[bytes, tuple[Callable[[Path], Any], str, str]] = {
    b"\x1f\x8b": (gzip.open, "gzip", "gunzip"),
    b"BZh": (bz2.open, "bzip2", "bunzip2"),
    b"\xfd7zXZ\0": (lzma.open, "xz", "unxz"),
}
_ZIP_NAME = 30  # where the name of a zip file's first member starts


def refuse(path: Path, head: bytes, signatures: tuple[bytes, ...]) -> None:
    """If what is packed starts with one of the signatures."""
    if head.startswith(b"PK\3\4") and head[: _ZIP_NAME + int.from_bytes(head[26:28], "little")].endswith(b".npy"):
        raise UnsupportedError(path, "NumPy arrays in a zip file", "unpack it with unzip")
    for start, (open_packed, packer, program) in _PACKERS.items():
        if head.startswith(start):
            try:
                with open_packed(path) as file:
                    content = file.read(max(map(len, signatures)))
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                return
            if content.startswith(signatures):
                raise UnsupportedError(path, f"pictures compressed with {packer}", f"unpack it with {program}")
