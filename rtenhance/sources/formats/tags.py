"""A still's EXIF, XMP and colour profile, made true of an upright copy."""

import re
import struct
from collections.abc import Mapping
from typing import Any

_EXIF = b"Exif\0\0"
_ORIENTATION = 0x112


def extras_from(info: Mapping[Any, Any]) -> dict[str, Any]:
    extras = {
        key: info[key] for key in ("icc_profile", "exif", "xmp") if isinstance(info.get(key), bytes) and info[key]
    }
    if "exif" in extras:
        try:
            extras["exif"] = _EXIF + _upright(extras["exif"].removeprefix(_EXIF))
        except struct.error:
            del extras["exif"]
    if "xmp" in extras:
        extras["xmp"] = re.sub(rb"""(tiff:Orientation(?:>|=["']))\d""", rb"\g<1>1", extras["xmp"])
    return extras


def _upright(exif: bytes) -> bytes:
    """Changed in place, since a maker note points into it from the start. The old thumbnail is unlinked."""
    data, order = bytearray(exif), "<" if exif.startswith(b"II") else ">"
    first = struct.unpack_from(order + "I", data, 4)[0] + 2
    end = first + 12 * struct.unpack_from(order + "H", data, first - 2)[0]
    for entry in range(first, end, 12):
        if struct.unpack_from(order + "H", data, entry)[0] == _ORIENTATION:
            struct.pack_into(order + "HIHH", data, entry + 2, 3, 1, 1, 0)
    struct.pack_into("I", data, end, 0)
    return bytes(data)
