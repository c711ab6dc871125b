"""What a JPEG file holds besides its picture."""

import io
import mmap
import re
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

_THERMAL = re.compile(rb"FLIR\0|IJPEG|HIKMICRO|HDRI|[Tt]esto|Fluke|InfiRay|ImageSource.{1,2}InfraredCamera")


def _walk(path: Path) -> Iterator[tuple[int, bytes, int]]:
    with path.open("rb") as file:
        file.seek(2)
        while (
            len(head := file.read(4)) == 4
            and head[0] == 0xFF
            and head[1] != 0xDA
            and (length := int.from_bytes(head[2:])) >= 2
        ):
            yield head[1], file.read(length - 2), file.tell()


def segments(path: Path) -> list[tuple[int, bytes]]:
    """The marker and the content of each, up to the picture."""
    return [(marker, content) for marker, content, _ in _walk(path)]


def is_radiometric(path: Path) -> bool:
    found = segments(path)
    described = b"".join(content[:4096] for marker, content in found if marker in (0xE0, 0xE1, 0xE2))
    return bool(_THERMAL.search(described)) or (b"DJI" in described and any(marker == 0xE3 for marker, _ in found))


def trailer(path: Path) -> bytes:
    """The start of whatever follows the first picture."""
    start = max((end for _, _, end in _walk(path)), default=0)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        end = data.find(b"\xff\xd9", start)
        return data[end + 2 : end + (1 << 17)] if end >= 0 else b""


def starts_with_frame(rest: bytes, size: tuple[int, int]) -> bool:
    """Another JPEG of another size is a preview or a gain map."""
    if (start := rest.find(b"\xff\xd8\xff", 0, 512)) < 0:
        return False
    try:
        return Image.open(io.BytesIO(rest[start:]), formats=["JPEG"]).size == size
    except (OSError, Image.DecompressionBombError):
        return False
