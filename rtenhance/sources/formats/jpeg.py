"""What a JPEG file holds besides its picture."""

import contextlib
import io
import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from PIL import Image

_THERMAL = re.compile(rb"FLIR\0|IJPEG|HIKMICRO|HDRI|[Tt]esto|Fluke|InfiRay|ImageSource.{1,2}InfraredCamera")
_START, _END = b"\xff\xd8\xff", b"\xff\xd9"
_VIDEO = re.compile(rb"\0\0\0.ftyp", re.DOTALL)
_MOST_BETWEEN = 512  # bytes between two frames, such as a recorder's header, besides padding
_MOST_STARTS = 1000  # that are looked at
_LONGEST_HEADER = 1 << 17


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


class Trailer(NamedTuple):
    """What follows the first picture."""

    is_cut: bool = False  # the picture has no end
    has_frames: bool = False  # so the file is Motion JPEG
    has_attachment: bool = False  # a video, or a second picture of the same size


def trailer(path: Path, size: tuple[int, int]) -> Trailer:
    """Another JPEG of another size is a preview or a gain map."""
    start = max((end for _, _, end in _walk(path)), default=0)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if (end := data.find(_END, start)) < 0:
            return Trailer(is_cut=True)
        if (second := _next_of_size(data, end, size)) is None:
            return Trailer(has_attachment=bool(_VIDEO.search(data, end)))
        is_adjacent = len(data[end + len(_END) : second].translate(None, b"\0\xff")) <= _MOST_BETWEEN
        # A buffer of a fixed size may be padded with whatever it held before.
        has_frames = is_adjacent or _next_of_size(data, second + 1, size) is not None
        return Trailer(has_frames=has_frames, has_attachment=not has_frames)


def _next_of_size(data: mmap.mmap, at: int, size: tuple[int, int]) -> int | None:
    for _ in range(_MOST_STARTS):
        if (at := data.find(_START, at)) < 0:
            break
        with contextlib.suppress(OSError, Image.DecompressionBombError):
            if Image.open(io.BytesIO(data[at : at + _LONGEST_HEADER]), formats=["JPEG"]).size == size:
                return at
        at += 1
    return None
