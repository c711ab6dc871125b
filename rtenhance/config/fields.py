"""Named numbers in a frame's header or telemetry rows."""

import re
import struct
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

_FORM = re.compile(
    r"([A-Za-z]\w{0,31})=(?:(header|telemetry):)?(\d{1,8}):(u|i|f|bcd)(\d\d?)(le|be)?(?::(.+))?", re.ASCII
)
_WANTED = "NAME=[telemetry:]OFFSET:TYPE[:SCALE], such as azimuth=16:i32be:0.0001"
_TAKEN = "frame", "time_s", "read_ms", "enhance_ms", "write_ms", "total_ms"  # by the frame log


@dataclass(frozen=True)
class Field:
    name: str
    in_telemetry: bool
    offset: int
    kind: str
    bits: int
    big_endian: bool
    scale: Decimal

    @classmethod
    def parse(cls, text: str) -> "Field":
        """Raises ValueError with the form that it wants."""
        if not (match := _FORM.fullmatch(text)):
            raise ValueError(_WANTED)
        name, place, offset, kind, bits, order, scale = match.groups()
        if int(bits) not in ((32, 64) if kind == "f" else range(8, 72, 8)):
            raise ValueError("of a type u, i or bcd with 8 to 64 bits, or f32 or f64")
        if name in _TAKEN:
            raise ValueError(f"named otherwise than {name}, which the frame log uses")
        if scale and not re.fullmatch(r"-?(\d+\.?\d*|\.\d+)(e[-+]?\d\d?)?", scale):
            raise ValueError(_WANTED)
        return cls(name, place == "telemetry", int(offset), kind, int(bits), order == "be", Decimal(scale or 1))

    @property
    def end(self) -> int:
        return self.offset + self.bits // 8

    @property
    def period(self) -> float:
        """After which an integer wraps round."""
        return float((10 ** (self.bits // 4) if self.kind == "bcd" else 2**self.bits) * abs(self.scale))

    def read(self, data: bytes) -> float:
        """An int if it is whole and unscaled, so that 64 bits stay exact."""
        part = data[self.offset : self.end][:: 1 if self.big_endian else -1]
        if self.kind == "f":
            return float(struct.unpack(">f" if self.bits == 32 else ">d", part)[0]) * float(self.scale)
        if self.kind == "bcd":
            value = sum(int(digit, 16) * 10**place for place, digit in enumerate(reversed(part.hex())))
        else:
            value = int.from_bytes(part, signed=self.kind == "i")
        return value if self.scale == 1 else float(value * self.scale)


def field_texts(value: Any) -> tuple[str, ...]:
    texts = tuple(map(str, value if isinstance(value, list | tuple) else [value]))
    if len({Field.parse(text).name for text in texts}) < len(texts):
        raise ValueError("given once for each name")
    return texts


def field_text(name: str, table: Any) -> str:
    """From a pipeline file's table. Raises ValueError."""
    keys = {"offset", "type", "order", "scale", "in"}
    if not isinstance(table, dict):
        return f"{name}={table}"
    table = {key.lower(): str(value).lower() for key, value in table.items()}
    if not {"offset", "type"} <= table.keys() <= keys or table.get("order", "big") not in ("big", "little"):
        raise ValueError("offset and type, and may have order ('big' or 'little'), scale and in")
    order = {"big": "be", "little": "le"}.get(table.get("order", ""), "")
    return f"{name}={table.get('in', 'header')}:{table['offset']}:{table['type']}{order}:{table.get('scale', 1)}"


def sync_word(value: Any) -> str:
    if not (
        match := re.fullmatch(r"(?:0x)?((?:[0-9a-f]{2}){2,32})(@\d{1,8})?", str(value).lower().replace(" ", ""))
    ):
        raise ValueError(
            "2 or more bytes in hexadecimal, with @OFFSET if they do not start the header, such as eb90"
        )
    return match[1] + (match[2] or "")
