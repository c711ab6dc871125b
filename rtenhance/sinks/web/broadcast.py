"""H.264 with sound as MPEG-TS, muxed once for all viewers, and only while there are any."""

import asyncio
import contextlib
import dataclasses
import itertools
import math
import time
from collections import deque
from fractions import Fraction
from typing import NamedTuple

import av

from rtenhance.config.options import WriteOptions
from rtenhance.errors import reason
from rtenhance.media.frame import Footage, Frame, Item
from rtenhance.sinks.encoder import Encoders
from rtenhance.sinks.encoding import Container, Encoding
from rtenhance.sinks.writer import Writer
from rtenhance.system.log import log

_KIND = Container("mpegts", ("h264",), ())
# With so long a period, the table of programs comes only before keyframes, and so marks them.
_MUXING = {
    "flush_packets": "1",
    "max_interleave_delta": "100000",
    "omit_video_pes_length": "0",
    "pes_payload_size": "0",
    "pat_period": "86400",
}
_PACKET = 188
_MOST_BEHIND = 2.0  # seconds; then a viewer skips to the next keyframe
_LINGER = 20.0  # seconds after an HLS request, in which another is expected
_SEGMENTS = 8


def streaming(options: WriteOptions) -> Encoding:
    options = dataclasses.replace(
        options, codec=None, crf=options.crf if options.codec in (None, "h264") else None
    )
    return dataclasses.replace(Encoding.for_output("/stream.ts", _KIND, options, live=True), keyframe_seconds=1)


class Segment(NamedTuple):
    number: int
    seconds: float
    content: bytes


class Viewer:
    def __init__(self) -> None:
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._in_step, self._arrival = False, asyncio.Event()

    def offer(self, data: bytes, at_keyframe: bool) -> None:
        if self._waiting and time.monotonic() - self._waiting[0][0] > _MOST_BEHIND:
            self._waiting.clear()
            self._in_step = False
        if in_step := self._in_step or at_keyframe:
            self._waiting.append((time.monotonic(), data))
            self._arrival.set()
        self._in_step = in_step

    async def take(self) -> bytes:
        """Nothing, after a second of silence."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._arrival.wait(), 1)
        self._arrival.clear()
        data = b"".join(each for _, each in self._waiting)
        self._waiting.clear()
        return data


class Broadcast:
    """`write` and `close` are for the writing thread; the rest lives on the server's event loop."""

    def __init__(
        self, footage: Footage, options: WriteOptions, encoders: Encoders, loop: asyncio.AbstractEventLoop
    ) -> None:
        self._footage, self._encoder, self._loop = (
            footage,
            encoders.for_output("/stream.ts", streaming(options)),
            loop,
        )
        self._writer: Writer | None = None
        self.viewers: set[Viewer] = set()
        self.segments: deque[Segment] = deque(maxlen=_SEGMENTS)
        self._wanted_until = 0.0
        self._begun: tuple[float, list[bytes]] | None = None  # the segment that is growing
        self._number, self._restarts = int(time.time()), 0

    def write(self, item: Item) -> None:
        wanted = self.viewers or time.monotonic() < self._wanted_until
        try:
            if self._writer and (not wanted or (isinstance(item, Frame) and not self._writer.suits(item))):
                self.close()
            if wanted and not self._writer and isinstance(item, Frame):
                self._start(item)
            if self._writer:
                if isinstance(item, Frame) and self._encoder.encode(item).is_keyframe:
                    self._tap.keyframe = item.time
                self._writer.write(item)
        except (av.FFmpegError, ValueError) as error:  # it must not end the recording
            log.debug("/stream.ts: %s", reason(error))
            self.close()

    def _start(self, frame: Frame) -> None:
        self._encoder.wants_keyframe = True
        if self._encoder.encode(frame).is_keyframe:
            self._tap, origin = _Tap(self), Fraction(frame.av_frame.pts or 0) * self._footage.time_base
            self._writer = Writer("/stream.ts", self._tap, self._footage, _KIND, self._encoder, _MUXING, origin)

    def close(self) -> None:
        if self._writer:
            self._writer.close()
            self._writer = None
            self.send(b"", None)

    def send(self, data: bytes, keyframe: float | None) -> None:
        """No data ends the run of segments."""
        with contextlib.suppress(RuntimeError):  # the server has stopped
            self._loop.call_soon_threadsafe(self._deliver, data, keyframe)

    def _deliver(self, data: bytes, keyframe: float | None) -> None:
        if not data:
            self._begun, self._restarts = None, self._restarts + 1
            self.segments.clear()
            return
        for viewer in self.viewers:
            viewer.offer(data, keyframe is not None)
        if keyframe is not None and (not self._begun or keyframe - self._begun[0] > 0.5):
            if self._begun:
                self._number += 1
                self.segments.append(Segment(self._number, keyframe - self._begun[0], b"".join(self._begun[1])))
            self._begun = keyframe, []
        if self._begun:
            self._begun[1].append(data)

    async def playlist(self, query: str) -> str | None:
        """It waits for the first segments. `query` is added to their addresses."""
        self._wanted_until = time.monotonic() + _LINGER
        for _ in range(100):
            if len(self.segments) >= 3:
                break
            await asyncio.sleep(0.1)
        if not (listed := list(self.segments)[2 - _SEGMENTS :]):
            return None
        lines = [
            "#EXTM3U",
            "#EXT-X-VERSION:3",
            f"#EXT-X-TARGETDURATION:{max(2, *(math.ceil(each.seconds) for each in listed))}",
            f"#EXT-X-MEDIA-SEQUENCE:{listed[0].number}",
            f"#EXT-X-DISCONTINUITY-SEQUENCE:{self._restarts}",
            *(f"#EXTINF:{each.seconds:.3f},\nstream/{each.number}.ts{query}" for each in listed),
        ]
        return "\n".join(lines) + "\n"


class _Tap:
    """The muxer's file. It cuts the stream before each table of programs."""

    def __init__(self, broadcast: Broadcast) -> None:
        self._broadcast, self._rest = broadcast, b""
        self.keyframe = 0.0  # the time of the latest

    def write(self, written: bytes) -> int:
        data = self._rest + written
        whole = len(data) // _PACKET * _PACKET
        tables = [at for at in range(0, whole, _PACKET) if not data[at + 2] and not data[at + 1] & 0x1F]
        for start, end in itertools.pairwise(sorted({0, *tables, whole})):
            self._broadcast.send(data[start:end], self.keyframe if start in tables else None)
        self._rest = data[whole:]
        return len(written)
