"""H.264 numbers its reference frames, so a lost one shows even in a stream with no stamps."""

import contextlib
from collections.abc import Iterator

_SLICE, _KEY_SLICE, _PARAMETERS = 1, 5, 7
_WITH_CHROMA_FORMAT = 100, 110, 122, 244, 44, 83, 86, 118, 128  # profiles


class _Bits:
    """Raises ValueError at its end."""

    def __init__(self, unit: bytes) -> None:
        data = unit[1:64].replace(b"\0\0\3", b"\0\0")
        self._bits, self._at = f"{int.from_bytes(data):0{8 * len(data)}b}", 0

    def take(self, count: int) -> int:
        self._at += count
        return int(self._bits[self._at - count : self._at], 2)

    def number(self) -> int:
        """An exponential Golomb code."""
        zeros = self._bits.index("1", self._at) - self._at
        return self.take(2 * zeros + 1) - 1


class FrameNumbers:
    def __init__(self, extradata: bytes) -> None:
        self._has_lengths, self._width = extradata[:1] == b"\1", 0  # no width: the numbers tell nothing
        self._last: int | None = None
        for unit in [extradata[8:]] if self._has_lengths else extradata.split(b"\0\0\1"):
            self._note(unit)

    def skips(self, data: bytes) -> bool:
        """From the start of each packet, in order."""
        for unit in self._units(data):
            self._note(unit)
            if unit and unit[0] & 31 in (_SLICE, _KEY_SLICE) and self._width:
                return self._skips(unit)
        return False

    def _units(self, data: bytes) -> Iterator[bytes]:
        if not self._has_lengths:
            yield from data.split(b"\0\0\1")[1:]
        while self._has_lengths and len(data) > 4:
            yield data[4:68]
            data = data[4 + int.from_bytes(data[:4]) :]

    def _skips(self, unit: bytes) -> bool:
        with contextlib.suppress(ValueError):
            bits = _Bits(unit)
            for _ in range(3):  # its first block, its type and its parameter set
                bits.number()
            number, last = bits.take(self._width), self._last
            # A frame that nothing builds on does not use its number up.
            self._last = number - (not unit[0] & 0x60)
            return last is not None and number > 1 and (number - last) % (1 << self._width) > 1
        return False

    def _note(self, unit: bytes) -> None:
        if unit and unit[0] & 31 == _PARAMETERS:
            self._width = 0
            with contextlib.suppress(ValueError):
                self._width = _width_of_numbers(_Bits(unit))


def _width_of_numbers(bits: _Bits) -> int:
    """From a sequence parameter set; 0 where gaps are allowed, or the set is of a rare kind."""
    profile = bits.take(24) >> 16
    bits.number()
    if profile in _WITH_CHROMA_FORMAT and (
        bits.number() == 3 or (bits.number(), bits.number(), bits.take(2))[2] & 1
    ):
        return 0
    width, order = bits.number() + 4, bits.number()
    for _ in range(1 + (order == 0)):
        bits.number()
    return 0 if order == 1 or width > 16 or bits.take(1) else width
