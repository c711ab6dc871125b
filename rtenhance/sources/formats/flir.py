"""FLIR's FFF blocks: alone, in a run (SEQ and CSQ), or inside a radiometric JPEG."""

import functools
import mmap
import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np

from rtenhance.media.limits import check_picture_size
from rtenhance.sources.formats import pillow
from rtenhance.sources.formats.document import Document, Page, UnsupportedError, damaged, rate_of_stamps
from rtenhance.sources.formats.jpeg import segments
from rtkernels.runtime.types import Array

SIGNATURE = b"FFF\0"
_COUNTS, _PHOTOGRAPH, _CAMERA = 1, 0x0E, 0x20  # kinds of record
_MOST_RECORDS = 256
_PADDING = 4  # bytes that a record's length counts, but that the last one in a file lacks


class _Block(NamedTuple):
    start: int  # of the record of counts
    length: int
    time: Fraction | None
    rate: int
    has_photograph: bool


def open_file(path: Path, head: bytes) -> Document | None:
    embedded = _from_jpeg(path) if head.startswith(b"\xff\xd8") else b""
    if not embedded and not head.startswith(SIGNATURE):
        return None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        blocks, damage = _blocks(embedded or mapped)
    if not blocks:
        if embedded:
            return _preview(path, head, bool(damage))
        raise damaged(path, damage[0]) if damage else UnsupportedError(path, "FLIR records but no counts")

    def read(block: _Block) -> Array:
        if embedded:
            return _counts(path, embedded[block.start : block.start + block.length])
        return _counts(path, np.fromfile(path, "u1", block.length, offset=block.start).tobytes())

    def pages() -> Iterator[Page]:
        for block in blocks:
            yield Page(
                functools.partial(read, block), block.time, {"utc_s": float(block.time)} if block.time else {}
            )

    first = blocks[0]
    document = Document(
        "flir",
        len(blocks),
        pages,
        rate_of_stamps(block.time for block in blocks) or Fraction(first.rate) or None,
        float(first.time) if first.time else None,
        damage=damage,
    )
    if first.has_photograph:
        document.warnings.append("its photograph in visible light is left out")
    if embedded and (preview := pillow.open_file(path, head)):
        document.extras = {key: value for key, value in preview.extras.items() if key != "icc_profile"}
    return document


def _preview(path: Path, head: bytes, is_damaged: bool) -> Document | None:
    """It comes with a warning that it is the preview."""
    if (document := pillow.open_file(path, head)) and is_damaged:
        document.damage.append("its thermal data is damaged")
    return document


def _from_jpeg(path: Path) -> bytes:
    return b"".join(
        content[8:] for marker, content in segments(path) if marker == 0xE1 and content.startswith(b"FLIR\0")
    )


def _blocks(data: bytes | mmap.mmap) -> tuple[list[_Block], list[str]]:
    blocks: list[_Block] = []
    start, damage = 0, []
    while start >= 0:
        try:
            block, end = _block_at(data, start)
            blocks += filter(None, [block])
        except (struct.error, ValueError):
            damage.append(f"cut off or damaged after frame {len(blocks)}")
            end = start + 1
        start = data.find(SIGNATURE, end)
        if (len(data) if start < 0 else start) - end > 4096 and not damage:
            damage.append(f"damaged after frame {len(blocks)}")
    return blocks, list(dict.fromkeys(damage))


def _block_at(data: bytes | mmap.mmap, start: int) -> tuple[_Block | None, int]:
    """Also where it ends."""
    order = "<" if 100 <= struct.unpack_from("<I", data, start + 20)[0] < 200 else ">"
    version, directory, count = struct.unpack_from(order + "3I", data, start + 20)
    if data[start : start + len(SIGNATURE)] != SIGNATURE or not 100 <= version < 200 or count > _MOST_RECORDS:
        raise ValueError
    entries = (
        struct.unpack_from(order + "H10xII", data, start + directory + 32 * index) for index in range(count)
    )
    records = {kind: (start + offset, length) for kind, offset, length in entries if kind}
    end = max([start + 32, *map(sum, records.values())])
    if not records or end > len(data) + _PADDING:
        raise ValueError
    seconds = milliseconds = rate = 0
    if records.get(_CAMERA, (0, 0))[1] >= 0x466:
        at = records[_CAMERA][0]
        own = _order_of(data[at : at + 2])
        (seconds, milliseconds), (rate,) = (
            struct.unpack_from(own + "II", data, at + 0x384),
            struct.unpack_from(own + "H", data, at + 0x464),
        )
    time = seconds + Fraction(milliseconds & 0xFFFF, 1000) if seconds else None
    return _Block(*records[_COUNTS], time, rate, _PHOTOGRAPH in records) if _COUNTS in records else None, end


def _order_of(record: bytes) -> str:
    """Each record starts with the number 2, in its own byte order."""
    return ">" if record.startswith(b"\0") else "<"


def _counts(path: Path, record: bytes) -> Array:
    (width, height), content = struct.unpack_from(_order_of(record) + "2xHH", record), record[32:]
    check_picture_size(path, width, height)
    if content.startswith(b"\xff\xd8\xff\xf7"):  # JPEG-LS. A given `out` refuses any other size.
        return np.asarray(imagecodecs.jpegls_decode(content, out=np.empty((height, width), np.uint16)))
    if content.startswith(b"\x89PNG"):
        counts = np.asarray(imagecodecs.png_decode(content, out=np.empty((height, width), np.uint16)))
        # Most cameras write its bytes the wrong way round.
        return min(counts, counts.byteswap(), key=lambda each: abs(np.diff(each.astype(int))).sum())
    return np.frombuffer(content, _order_of(record) + "u2", width * height).reshape(height, width)
