"""PTW, from Cedip's and FLIR's cooled cameras."""

import functools
import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from rtenhance.media.limits import check_picture_size
from rtenhance.sources.formats.document import Document, Page, damaged, rate_of_stamps, rate_of_step, stale_count
from rtkernels.runtime.types import Array

SIGNATURES = b"CED\0", b"AIO\0"
_CLOCK = struct.Struct("<80x4B76xBH")  # in a frame's header: minute, hour, centisecond, second; ms, µs


def open_file(path: Path, head: bytes) -> Document | None:
    if not head.startswith(SIGNATURES):
        return None
    head = head.ljust(411, b"\0")
    start, frame_header, _, _, promised = struct.unpack_from("<5I", head, 11)
    (width, height), (period,) = struct.unpack_from("<2H", head, 377), struct.unpack_from("<f", head, 403)
    check_picture_size(path, width, height)
    stride = frame_header + 2 * width * height
    if not width * height or (count := (path.stat().st_size - start) // stride) < 1:
        raise damaged(path, "it holds no whole frame")

    def read(index: int) -> Array:
        return np.fromfile(path, "<u2", width * height, offset=start + index * stride + frame_header).reshape(
            height, width
        )

    def pages() -> Iterator[Page]:
        for index in range(count):
            clock = np.fromfile(
                path, "u1", min(frame_header, _CLOCK.size), offset=start + index * stride
            ).tobytes()
            minute, hour, centi, second, milli, micro = _CLOCK.unpack(clock.ljust(_CLOCK.size, b"\0"))
            time = hour * 3600 + minute * 60 + second + Fraction(centi * 10_000 + milli * 1000 + micro, 10**6)
            yield Page(
                functools.partial(read, index), time or None, {"time_of_day_s": float(time)} if time else {}
            )

    document = Document("ptw", count, pages, rate_of_stamps(page.time for page in pages()) or rate_of_step(period))
    if (depth := struct.unpack_from("<H", head, 383)[0]) > 1:
        document.warnings.append(f"it takes {depth} pictures for each moment, which are played in turn")
    if count < promised or (count > promised and (path.stat().st_size - start) % stride):
        document.damage.append(f"cut off after frame {count}")
    if count > promised > 0:
        document.warnings.append(stale_count(promised, count))
    return document
