"""Closed captions (CEA-608 and 708), which travel inside H.264 and H.265 as SEI messages, by ATSC A/53."""

import re

_SEI = {"h264": b"\x06", "hevc": b"\x4e\x01"}
_START = b"\0\0\1"
_MOST_TRIPLETS = 31


def can_carry(codec: str) -> bool:
    return codec in _SEI


def with_captions(codec: str, packet: bytes, captions: bytes) -> tuple[bytes, bytes]:
    """The packet, which has start codes, with the captions before its first slice; and those that did not fit."""
    triplets = [captions[at : at + 3] for at in range(0, len(captions), 3)]
    if len(triplets) > _MOST_TRIPLETS:
        triplets = [each for each in triplets if each[0] & 4 and each[1:] != b"\x80\x80"]  # without the padding
    now, later = triplets[:_MOST_TRIPLETS], triplets[_MOST_TRIPLETS:]
    message = b"\xb5\x00\x31GA94\x03" + bytes([0x40 | len(now), 0xFF]) + b"".join(now) + b"\xff"
    escaped = re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", bytes([4, len(message)]) + message)
    for unit in re.finditer(_START + b"(?=(.))", packet, re.DOTALL):
        if (1 <= unit[1][0] & 31 <= 5) if codec == "h264" else unit[1][0] < 64:
            sei = _START + _SEI[codec] + escaped + b"\x80\0"
            return packet[: unit.start()] + sei + packet[unit.start() :], b"".join(later)
    return packet, captions
