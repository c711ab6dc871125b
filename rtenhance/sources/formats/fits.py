"""FITS: every image and cube in the file, with its true values."""

import contextlib
import functools
import math
from collections.abc import Iterator
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from rtenhance.media.limits import check_picture_size
from rtenhance.sources.formats.document import (
    NOT_SQUARE,
    Document,
    Page,
    UnsupportedError,
    damaged,
    in_seconds,
    rate_of_stamps,
    rate_of_step,
)
from rtkernels.runtime.types import Array

SIGNATURE = b"SIMPLE  ="
_BLOCK, _CARD = 2880, 80
_TIME_CARDS = "DATE-OBS", "DATE-BEG", "MJD-OBS", "TIME-OBS", "TIMESYS"
_UTC, _MJD_OF_1970 = ("UTC", "UT", "GMT"), 40587
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}


class _Cube(NamedTuple):
    start: int
    pictures: int
    shape: tuple[int, ...]  # of a picture, as it is stored
    dtype: "np.dtype[np.generic]"
    scale: float
    zero: float
    blank: int | None
    top_down: bool
    time: Fraction | None  # of its first picture, in seconds since 1970
    mosaic: str = ""

    @property
    def is_word(self) -> bool:
        return (
            self.blank is None and self.scale == 1 and (self.dtype.str, self.zero) in (("|u1", 0), (">i2", 32768))
        )


def open_file(path: Path, head: bytes) -> Document | None:
    if not head.startswith(SIGNATURE):
        return None
    cubes: list[_Cube] = []

    def pages() -> Iterator[Page]:
        for cube in cubes:
            for index in range(cube.pictures):
                time = None if index else cube.time
                yield Page(
                    functools.partial(_read, path, cube, index),
                    time,
                    {"utc_s": float(time)} if time else {},
                    cube.mosaic,
                )

    document, size = Document("fits", 0, pages), path.stat().st_size
    document.is_wide = lambda: not all(cube.is_word for cube in cubes)
    inherited: dict[str, str] = {}  # an empty first unit dates the image that follows it
    with path.open("rb") as file:
        try:
            while (cards := _header(file)) is not None:
                axes = [int(cards[f"NAXIS{axis + 1}"]) for axis in range(int(cards["NAXIS"]))]
                dtype, start = np.dtype(_TYPES[int(cards["BITPIX"])]), file.tell()
                length = dtype.itemsize * (math.prod(axes) + int(cards.get("PCOUNT", 0))) * bool(axes)
                if min([length, *axes]) < 0:
                    raise ValueError
                if cards.get("ZIMAGE") == "T":
                    raise UnsupportedError(path, "tile-compressed FITS", "unpack it with funpack")
                if len(axes) > 1 and length and cards.get("XTENSION", "IMAGE") == "IMAGE":
                    check_picture_size(path, axes[0], axes[1], still=len(axes) == 2)
                    cube = _cube(inherited | cards, axes, dtype, start, min(length, size - start))
                    cubes.append(cube._replace(mosaic=_mosaic_of(cards, cube, document)))
                    _note_meanings(inherited | cards, axes[len(cube.shape) :], document)
                elif length:
                    document.warnings.append("its tables and spectra are left out")
                inherited = {} if cubes else inherited or {key: cards[key] for key in _TIME_CARDS if key in cards}
                if start + length > size:
                    document.damage.append("cut off")
                    break
                file.seek(start + length + -length % _BLOCK)
        except (KeyError, ValueError) as error:
            if isinstance(error, OSError):
                raise
            document.damage.append("a header cannot be read")
    document.count = sum(cube.pictures for cube in cubes)
    if not document.count:
        raise (
            damaged(path, document.damage[0]) if document.damage else UnsupportedError(path, "tables but no image")
        )
    document.rate = document.rate or rate_of_stamps(cube.time for cube in cubes if cube.pictures == 1)
    document.created = float(cubes[0].time) if cubes[0].time else None
    return document


def _header(file: BinaryIO) -> dict[str, str] | None:
    """None at the end of the file."""
    cards: dict[str, str] = {}
    while block := file.read(_BLOCK).decode("latin-1"):
        if not cards and not block.startswith(("SIMPLE", "XTENSION")):
            return None  # anything may follow the last unit
        for start in range(0, len(block), _CARD):
            card = block[start : start + _CARD]
            if card[:8] == "END     ":
                return cards
            if card[8:9] == "=" and len(cards) < 10_000:
                cards.setdefault(card[:8].strip(), card[9:].partition("/")[0].strip(" '"))
    if cards:
        raise ValueError
    return None


def _cube(cards: dict[str, str], axes: list[int], dtype: "np.dtype[np.generic]", start: int, length: int) -> _Cube:
    shape = (3,) * (axes[2:3] == [3] and cards.get("CTYPE3") == "RGB") + (axes[1], axes[0])
    scale, zero = (
        float(cards.get(key, usual).replace("D", "E")) for key, usual in (("BSCALE", "1"), ("BZERO", "0"))
    )
    count, blank = (
        min(length, math.prod(axes) * dtype.itemsize) // (math.prod(shape) * dtype.itemsize),
        cards.get("BLANK"),
    )
    return _Cube(
        start,
        max(count, 0),
        shape,
        dtype,
        scale,
        zero,
        int(blank) if blank else None,
        cards.get("ROWORDER") == "TOP-DOWN",
        _time_of(cards),
    )


def _mosaic_of(cards: dict[str, str], cube: _Cube, document: Document) -> str:
    """The pattern of the upright picture."""
    if not (pattern := cards.get("BAYERPAT", "").upper()) or len(cube.shape) > 2:
        return ""
    offsets = [cards.get(key, "0").partition(".")[0] for key in ("XBAYROFF", "YBAYROFF")]
    if (
        pattern not in ("RGGB", "BGGR", "GRBG", "GBRG")
        or min(cube.shape) < 2
        or not all(map(str.isdecimal, offsets))
    ):
        document.warnings.append(f"its colour mosaic, {pattern[:36]!r}, is not known, and is read as mono")
        return ""
    across, down = map(int, offsets)
    if "ROWORDER" not in cards:
        document.warnings.append(
            "it has no ROWORDER, so its colour mosaic is taken to start at the first stored row"
        )
        down += cube.shape[0] - 1
    return "".join(pattern[(y + down) % 2 * 2 + (x + across) % 2] for y in range(2) for x in range(2))


def _note_meanings(cards: dict[str, str], further: list[int], document: Document) -> None:
    """`further` are the lengths of the axes beyond a picture's own."""
    numbers = [
        number for number, length in enumerate(further, int(cards["NAXIS"]) - len(further) + 1) if length > 1
    ]
    for number in numbers:
        kind, step = cards.get(f"CTYPE{number}", ""), cards.get(f"CDELT{number}", "").replace("D", "E")
        if kind.upper() in ("TIME", "UTC", "TAI", "TT") and len(numbers) == 1:
            unit = cards.get(f"CUNIT{number}") or cards.get("TIMEUNIT", "s")
            document.rate = rate_of_step(in_seconds(step, unit, document)) if step else None
        elif kind or len(numbers) > 1 or further == [3]:
            document.warnings.append(
                f"its axis {number}, {kind or 'which has no name'}, is played as if it were time"
            )
    if cards.get("TIMESYS", "UTC") not in _UTC:
        document.warnings.append(f"its times are in {cards['TIMESYS']}, not UTC, and are left out")
    elif "T" in (date := cards.get("DATE-BEG") or cards.get("DATE-OBS", "")) and _time_of(cards) is None:
        document.warnings.append(f"its date, {date!r}, cannot be read, and is left out")
    if cards.get("ROWORDER", "TOP-DOWN") not in ("TOP-DOWN", "BOTTOM-UP"):
        document.warnings.append("its ROWORDER is not known, so its first row is taken to be the lowest")
    with contextlib.suppress(KeyError, ValueError):
        if not math.isclose(float(cards["XPIXSZ"]), float(cards["YPIXSZ"]), rel_tol=0.01):
            document.warnings.append(NOT_SQUARE)


def _time_of(cards: dict[str, str]) -> Fraction | None:
    """None for a date alone, and for a time scale that differs from UTC by seconds."""
    date = cards.get("DATE-BEG") or cards.get("DATE-OBS", "")
    if cards.get("TIMESYS", "UTC") not in _UTC:
        return None
    try:
        taken = datetime.fromisoformat(date if "T" in date else f"{date}T{cards.get('TIME-OBS', '')}")
    except ValueError:
        with contextlib.suppress(KeyError, ValueError):
            if 0 < (days := float(cards["MJD-OBS"]) - _MJD_OF_1970) < 1e5:
                return Fraction(round(days * 86_400_000), 1000)
        return None
    since = taken.replace(tzinfo=taken.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)
    return Fraction(since // datetime.resolution, 10**6)


def _read(path: Path, cube: _Cube, index: int) -> Array:
    size = math.prod(cube.shape)
    stored: Array = np.fromfile(
        path, cube.dtype, size, offset=cube.start + index * size * cube.dtype.itemsize
    ).reshape(cube.shape)
    stored = np.moveaxis(stored, 0, 2) if stored.ndim == 3 else stored
    stored = stored if cube.top_down else stored[::-1]
    if cube.blank is None and (cube.scale, cube.zero) == (1, 0):
        return stored
    if cube.is_word:
        return np.asarray(stored.view(">u2") ^ 0x8000)
    return np.where(stored == cube.blank, np.nan, stored.astype(float) * cube.scale + cube.zero)
