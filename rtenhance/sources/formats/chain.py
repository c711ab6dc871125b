"""Finding the pictures of a file in which several follow one another, as a pipe of images gives them."""

import mmap
import re
from pathlib import Path

_PNG = b"\x89PNG\r\n\x1a\n"
_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,9})"
_PNM = re.compile(rb"P4" + _NUMBER * 2 + rb"\s|P[56]" + _NUMBER * 3 + rb"\s")
_STARTS = {
    "PNG": re.compile(re.escape(_PNG)),
    "PPM": re.compile(rb"P[456][\s#]"),
    "BMP": re.compile(rb"BM.{4}\0{4}", re.DOTALL),
    "WEBP": re.compile(rb"RIFF.{4}WEBP", re.DOTALL),
}
_LONGEST_HEADER = 1 << 16


def spans(path: Path, kind: str) -> list[tuple[int, int]]:
    """Where each picture starts and ends. `kind` is Pillow's name for the format of the first."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        starts = [0]
        # Searching, rather than matching, passes over padding and over a picture whose start is damaged.
        while kind in _STARTS and (
            found := _STARTS[kind].search(data, min(_end(data, starts[-1], kind), len(data)))
        ):
            starts.append(found.start())
        return list(zip(starts, [*starts[1:], len(data)], strict=True))


def _end(data: mmap.mmap, start: int, kind: str) -> int:
    """Always beyond `start`."""
    if kind == "BMP":
        return start + (int.from_bytes(data[start + 2 : start + 6], "little") or len(data))
    if kind == "WEBP":
        return start + 8 + int.from_bytes(data[start + 4 : start + 8], "little")
    return _end_of_png(data, start) if kind == "PNG" else _end_of_pnm(data, start)


def _end_of_png(data: mmap.mmap, start: int) -> int:
    at = start + len(_PNG)
    while (name := data[at + 4 : at + 8]).isalpha():
        end = at + 12 + int.from_bytes(data[at : at + 4])
        if name == b"IEND":
            return end
        at = end
    return start + len(_PNG)  # it is damaged, so the next may start anywhere


def _end_of_pnm(data: mmap.mmap, start: int) -> int:
    if not (header := _PNM.match(data, start, start + _LONGEST_HEADER)):
        return len(data)  # one in text, which is alone in its file
    width, height, *top = (int(number) for number in header.groups() if number)
    if not top:
        return header.end() + (width + 7) // 8 * height
    return header.end() + width * height * (1 + (top[0] > 255)) * (3 if header[0].startswith(b"P6") else 1)
