"""Small files in instruments' formats."""

import struct

import imagecodecs
import numpy as np


def fff(counts, seconds=1_600_000_000, milliseconds=0, order="<", coding="raw", index_order=None):
    content = {
        "raw": lambda: counts.astype(order + "u2").tobytes(),
        "png": lambda: imagecodecs.png_encode(counts.byteswap()),
        "jpeg-ls": lambda: (coded := imagecodecs.jpegls_encode(counts))[:2] + coded[coded.index(b"\xff\xf7") :],
    }[coding]()
    picture, camera = (
        struct.pack(order + "3H", 2, *counts.shape[::-1]).ljust(32, b"\0") + content,
        bytearray(0x470),
    )
    struct.pack_into(order + "H", camera, 0, 2)
    struct.pack_into(order + "II", camera, 0x384, seconds, milliseconds)
    entries = (0x20, 192, len(camera)), (1, 192 + len(camera), len(picture)), (0, 0, 0), (0, 0, 0)
    order = index_order or order
    head = (b"FFF\0".ljust(20, b"\0") + struct.pack(order + "3I", 100, 64, 4)).ljust(64, b"\0")
    return head + b"".join(struct.pack(order + "H10xII12x", *entry) for entry in entries) + camera + picture


def seq(frames, **how):
    return b"".join(fff(frame, milliseconds=50 * index, **how) for index, frame in enumerate(frames))


def with_segment(jpeg, marker, content):
    return jpeg[:2] + bytes([0xFF, marker]) + (len(content) + 2).to_bytes(2) + content + jpeg[2:]


def ptw(frames):
    head = bytearray(b"CED\0".ljust(500, b"\0"))
    struct.pack_into("<5I", head, 11, 500, 200, 0, 0, len(frames))
    struct.pack_into("<2H", head, 377, *frames.shape[:0:-1])
    clocks = (bytes(80) + bytes([1, 2, 5 * index, 3]) + bytes(116) for index in range(len(frames)))
    return bytes(head) + b"".join(
        clock + frame.astype("<u2").tobytes() for clock, frame in zip(clocks, frames, strict=True)
    )


def ser(frames, colour, bits):
    count, height, width = np.shape(frames)[:3]
    head = b"LUCAM-RECORDER" + struct.pack("<7i", 0, colour, 0, width, height, bits, count)
    return head.ljust(178, b"\0") + np.asarray(frames, "<u2").tobytes()
