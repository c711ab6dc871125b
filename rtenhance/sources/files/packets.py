"""Reading a video file's packets, and reporting where it is damaged or cut short."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av

from rtenhance.media.frame import Footage, as_fraction
from rtenhance.sources.base import clock_time, note_damage
from rtenhance.sources.files.gaps import Gaps
from rtenhance.system.log import log

# These say how long they are, and can seek to a keyframe.
INDEXED = {"mov", "matroska", "avi"}
_MOST_ERRORS_IN_A_ROW = 1000
_PLAYED = "video", "audio", "subtitle"  # a data track's one packet may span the whole file
_HXVS_HEADER, _HXVS_INDEX = 16, b"HXFI"  # in the recordings of some IP cameras


class Packets:
    """Times are in seconds from `origin`. Damage well before `start` is not reported."""

    def __init__(
        self, stream: av.VideoStream, tracks: list[Any], footage: Footage, origin: Fraction, start: Fraction
    ) -> None:
        self._stream, self._tracks, self._footage = stream, tracks, footage
        self._origin, self._start = origin, start
        self._container: Any = stream.container
        self._format = self._container.format.name.partition(",")[0]
        self._gaps = Gaps(self._format, footage.codec, stream.codec_context.extradata or b"")
        self.reached = 0.0  # by the picture
        self._furthest = 0.0  # by any track, since the file's duration is that of its longest
        self._last_end = 0  # in bytes
        self._count, self._last_stamp, self._last_damage = 0, 0, -math.inf

    def read(self, has_late_stream: bool) -> Iterator["av.Packet[Any]"]:
        """Those of the picture and of the chosen tracks."""
        wanted, errors = [self._stream, *self._tracks], 0
        # Skipped bytes and the file's length can be judged only if every packet is seen.
        demuxed = list(self._container.streams) if self._gaps.by_bytes or self._format in INDEXED else wanted
        while errors < _MOST_ERRORS_IN_A_ROW:
            try:
                for packet in self._container.demux(*demuxed):
                    self._gaps.note(packet)
                    if packet.size:
                        errors = 0
                        self._follow(packet)
                        if packet.stream in wanted:
                            yield packet
                break
            except IndexError:  # PyAV trips at the end over a stream that appeared in mid-file
                if self._footage.piped or has_late_stream:
                    log.warning("%s: a track that starts in mid-file is left out", self._footage.name)
                break
            except av.FFmpegError:
                if self._has_reached_index():
                    break
                errors += 1
                self.report_damage()
        self._check_length()

    def _has_reached_index(self) -> bool:
        """FFmpeg reports the index that closes an HXVS file as invalid data."""
        if self._format != "hxvs" or not self._footage.files:
            return False
        with self._footage.files[0].open("rb") as file:
            file.seek(self._last_end)
            return _HXVS_INDEX in file.read(_HXVS_HEADER + len(_HXVS_INDEX))

    def _follow(self, packet: Any) -> None:
        self._last_end = (packet.pos or 0) + packet.size
        if packet.stream.type not in _PLAYED:
            return
        stamp, base = packet.dts if packet.pts is None else packet.pts, as_fraction(packet.time_base)
        time = self._count / self._footage.rate if stamp is None else stamp * base - self._origin
        if not packet.stream.disposition & av.stream.Disposition.attached_pic:
            self._furthest = max(self._furthest, float(time + (packet.duration or 0) * base))
        if packet.stream is self._stream:
            self._count, self.reached, self._last_stamp = self._count + 1, float(time), packet.dts or 0
            if packet.is_corrupt and self._format == "mpjpeg":  # FFmpeg misses the closing boundary
                packet.is_corrupt = not bytes(packet).rstrip(b"\r\n").endswith(b"\xff\xd9")
            if self._gaps.comes_after_a_gap(packet) or packet.is_corrupt:
                self.report_damage()

    def check_frame(self, av_frame: av.VideoFrame, stamp: Fraction | None) -> None:
        if self._gaps.follows_a_lost_frame(av_frame) or av_frame.is_corrupt:
            self.report_damage(None if stamp is None else float(stamp - self._origin))

    def report_damage(self, time: float | None = None) -> None:
        time = self.reached if time is None else time
        if abs(time - self._last_damage) > 1 and time >= self._start - 1:
            note_damage(self._footage, f"damaged near {clock_time(max(time, 0))}")
        self._last_damage = time

    def _check_length(self) -> None:
        stream, footage, base = self._stream, self._footage, as_fraction(self._stream.time_base)
        if self._format not in INDEXED or 0 < stream.frames <= self._count:
            return
        promised = footage.duration or 0
        if self._format == "avi":  # its duration is worked out from the size of what is left
            promised = float(stream.frames * base)
        counted = self._format in ("mov", "avi") and self._count < len(stream.index_entries) and not self._start
        if self._format == "avi" and not self._start:  # after a loss, it stamps the later frames too early
            counted = counted or self._last_stamp + 1.5 / footage.rate / base < stream.frames
        end = self._furthest + max(0.0, float(self._origin))
        if counted or end < promised - max(0.5, 2 / float(footage.rate)):
            note_damage(footage, f"cut short at {clock_time(self._furthest)} of {clock_time(promised)}")
