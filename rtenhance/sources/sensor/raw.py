"""Headerless frames from a file, standard input, a named pipe or TCP."""

import os
import socket
import stat
import threading
import time
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from urllib.parse import urlsplit

import av

from rtenhance.config.options import ReadOptions
from rtenhance.errors import InputError, UsageError, reason
from rtenhance.media.frame import Frame, Item
from rtenhance.net.urls import parse_url
from rtenhance.sources.base import Source, note_damage
from rtenhance.sources.files.indexed import chosen_frames, steady_footage
from rtenhance.sources.live.reconnecting import SILENCE, Reconnecting, explain, live_footage
from rtenhance.sources.sensor.counts import CountReader, RawLayout, grey_format
from rtenhance.sources.sensor.raw_size import check_size


def open_raw(reading: ReadOptions, stop: threading.Event) -> Source:
    layout = RawLayout.parse(reading.raw or "")
    if url := parse_url(reading.source):
        return _live(url.hidden(), layout, reading, stop, _tcp_opener(url.spelt(None)))
    name = "standard input" if reading.source == "-" else reading.source
    is_file = stat.S_ISREG(os.stat(0 if reading.source == "-" else reading.source).st_mode)  # noqa: PTH116
    if not is_file and reading.source != "-" and reading.wait:
        return _live(name, layout, reading, stop, lambda: _open_pipe(reading.source))
    return RawStream(name, layout, reading, is_file)


def _open_pipe(source: str) -> "_Reader":
    file = open(0 if source == "-" else source, "rb", buffering=0, closefd=source != "-")  # noqa: SIM115
    return _Reader(file.readinto, file.close)


def _tcp_opener(url: str) -> Callable[[], "_Reader"]:
    try:
        parts = urlsplit(url)
        address = parts.hostname, parts.port or 0
    except ValueError:
        address = None, 0
    if not url.startswith("tcp:") or not all(address):
        raise UsageError("--raw reads a file, a pipe, a camera or tcp://HOST:PORT; check the source")

    def connect() -> _Reader:
        connection = socket.create_connection(address, SILENCE)
        return _Reader(connection.recv_into, connection.close)

    return connect


class _Reader:
    def __init__(self, read_into: Callable[[memoryview], int | None], close: Callable[[], None]) -> None:
        self._read_into, self.close = read_into, close

    def fill(self, buffer: memoryview) -> int:
        """Fewer bytes than fit only at the end."""
        filled = 0
        while filled < len(buffer) and (count := self._read_into(buffer[filled:])):
            filled += count
        return filled

    def skip(self, count: int) -> None:
        spare = memoryview(bytearray(min(count, 1 << 20)))
        while count and (filled := self.fill(spare[:count])):
            count -= filled


def _live(
    name: str, layout: RawLayout, reading: ReadOptions, stop: threading.Event, connect: Callable[[], _Reader]
) -> Source:
    to_frame, buffer = (
        CountReader(name, layout.bits),
        memoryview(bytearray(reading.frame_header + layout.frame_bytes)),
    )

    def connection() -> Generator[Item, None, None]:
        try:
            reader = connect()
        except OSError as error:
            raise InputError(f"cannot open {name}: {explain(error)}") from None
        try:
            reader.skip(reading.file_header)
            while reader.fill(buffer) == len(buffer):
                arrived = time.perf_counter()
                yield Frame(to_frame(layout.counts(buffer[reading.frame_header :])), arrived)
        except OSError as error:
            raise InputError(f"lost {name}: {reason(error)}; check the sender and the network") from None
        finally:
            reader.close()

    footage = live_footage(name, reading, grey_format(layout.bits))
    footage.codec = layout.format
    return Reconnecting(footage, connection, reading, stop)


class RawStream:
    """Ends where its data ends, and makes its sender wait rather than lose a frame."""

    def __init__(self, name: str, layout: RawLayout, reading: ReadOptions, is_file: bool) -> None:
        self._layout, self._reading, self._to_frame = layout, reading, CountReader(name, layout.bits)
        self._buffer = memoryview(bytearray(reading.frame_header + layout.frame_bytes))
        count, self._hint, self._next = None, "", 0
        if is_file and reading.source != "-":
            count, self._hint = check_size(Path(reading.source), layout, reading)
        self.footage = footage = steady_footage(name, reading, count)
        footage.codec, footage.likely_format = layout.format, grey_format(layout.bits)
        footage.live = footage.piped = not is_file
        if is_file:
            footage.files = [Path("/dev/stdin" if reading.source == "-" else reading.source)]

    def __iter__(self) -> Iterator[Item]:
        self._reader = _open_pipe(self._reading.source)
        try:
            self._reader.skip(self._reading.file_header)
            yield from chosen_frames(self.footage, self._reading, None, self._read)
        finally:
            self._reader.close()

    def _read(self, index: int) -> av.VideoFrame:
        self._reader.skip((index - self._next) * len(self._buffer))
        self._next, filled = index + 1, self._reader.fill(self._buffer)
        if filled == len(self._buffer):
            return self._to_frame(self._layout.counts(self._buffer[self._reading.frame_header :]))
        if not index:
            raise InputError(
                f"{self.footage.name} ended after {filled} of a frame's {len(self._buffer)} bytes; check --raw"
            )
        if filled:
            note_damage(
                self.footage,
                f"frame {index + 1} is cut off after {filled} of {len(self._buffer)} bytes{self._hint}",
            )
        raise EOFError

    def close(self) -> None:
        pass
