"""Headerless frames from a file, standard input, a named pipe or TCP."""

import os
import socket
import stat
import threading
from collections.abc import Callable, Generator, Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from rtenhance.config.options import ReadOptions
from rtenhance.errors import InputError, UsageError, reason
from rtenhance.media.frame import Frame, Item, Pace
from rtenhance.media.notes import Note, notes_beside, read_notes
from rtenhance.net.urls import parse_url
from rtenhance.sources.base import Source, note_damage
from rtenhance.sources.files.indexed import chosen_frames, steady_footage
from rtenhance.sources.files.timeline import Timeline, TrackClock
from rtenhance.sources.live.reconnecting import SILENCE, Reconnecting, explain, live_footage
from rtenhance.sources.sensor.counts import RawLayout, grey_format
from rtenhance.sources.sensor.framing import Framer, ReadInto
from rtenhance.sources.sensor.raw_size import check_size
from rtenhance.system.stdio import file_on_standard_input


def open_raw(reading: ReadOptions, stop: threading.Event) -> Source:
    layout = RawLayout.parse(reading.raw or "")
    if url := parse_url(reading.source):
        return _live(url.hidden(), layout, reading, stop, _tcp_opener(url.spelt(None), reading.timeout or SILENCE))
    name = "standard input" if reading.source == "-" else reading.source
    is_file = stat.S_ISREG(os.stat(0 if reading.source == "-" else reading.source).st_mode)  # noqa: PTH116
    if not is_file and reading.source != "-" and reading.wait:
        return _live(name, layout, reading, stop, lambda: _open_pipe(reading.source))
    return RawStream(name, layout, reading, is_file)


def _open_pipe(source: str) -> "_Reader":
    file = open(0 if source == "-" else source, "rb", buffering=0, closefd=source != "-")  # noqa: SIM115
    return _Reader(file.readinto, file.close)


def _tcp_opener(url: str, timeout: float) -> Callable[[], "_Reader"]:
    try:
        parts = urlsplit(url)
        address = parts.hostname, parts.port or 0
    except ValueError:
        address = None, 0
    if not url.startswith("tcp:") or not all(address):
        raise UsageError("--raw reads a file, a pipe, a camera or tcp://HOST:PORT; check the source")

    def connect() -> _Reader:
        connection = socket.create_connection(address, timeout)
        return _Reader(connection.recv_into, connection.close)

    return connect


class _Reader(NamedTuple):
    read_into: ReadInto
    close: Callable[[], None]


def _live(
    name: str, layout: RawLayout, reading: ReadOptions, stop: threading.Event, connect: Callable[[], _Reader]
) -> Source:
    footage = live_footage(name, reading, grey_format(layout.bits))
    footage.codec, framer = layout.format, Framer(footage, layout, reading)

    def connection() -> Generator[Item, None, None]:
        try:
            reader = connect()
        except OSError as error:
            raise InputError(f"cannot open {name}: {explain(error)}") from None
        try:
            framer.start(reader.read_into)
            yield from iter(framer.next, None)
        except OSError as error:
            raise InputError(f"lost {name}: {reason(error)}; check the sender and the network") from None
        finally:
            reader.close()

    return Reconnecting(footage, connection, reading, stop)


class RawStream:
    """Ends where its data ends, and makes its sender wait rather than lose a frame."""

    def __init__(self, name: str, layout: RawLayout, reading: ReadOptions, is_file: bool) -> None:
        count, self._hint, self._reading = None, "", reading
        self._notes: Iterator[Note | None] = iter(())
        if is_file and reading.source != "-":
            self._notes = read_notes(notes_beside(Path(reading.source), numbered=False))
            if not reading.sync_word:  # with one, lost bytes are expected
                count, self._hint = check_size(Path(reading.source), layout, reading)
        self.footage = footage = steady_footage(name, reading, count)
        footage.codec, footage.likely_format = layout.format, grey_format(layout.bits)
        footage.pace = Pace.FILE if is_file else Pace.PIPE
        self._framer = Framer(footage, layout, reading)
        if is_file:
            footage.files = [file_on_standard_input() if reading.source == "-" else Path(reading.source)]

    def __iter__(self) -> Iterator[Item]:
        reader = _open_pipe(self._reading.source)
        try:
            self._framer.start(reader.read_into)
            yield from chosen_frames(self.footage, self._reading, self._times(), self._read)
        finally:
            reader.close()

    def _times(self) -> Iterator[Fraction]:
        """Those that `--keep-raw` noted, or else steady ones."""
        clock, step = TrackClock(Timeline(Fraction(0))), 1 / self.footage.rate
        while True:
            self._note = next(self._notes, None)
            yield clock.place(self._note.time if self._note else None, step)

    def _read(self, index: int) -> Frame:
        framer = self._framer
        framer.skip_frames(index - framer.count)
        if frame := framer.next():
            return self._note.restored(frame) if self._note else frame
        if not index:
            cure = "--raw and --sync-word" if self._reading.sync_word else "--raw"
            raise InputError(
                f"{self.footage.name} ended after {len(framer.left_over)} of a frame's {framer.size} bytes;"
                f" check {cure}"
            )
        if framer.left_over:
            note_damage(
                self.footage,
                f"frame {index + 1} is cut off after {len(framer.left_over)} of {framer.size} bytes{self._hint}",
            )
        raise EOFError

    def close(self) -> None:
        pass
