"""RTSP, RTMP, SRT, UDP, TCP, HTTP MJPEG and HLS."""

import contextlib
import threading
import time
from collections.abc import Generator, Iterator
from typing import Any

import av
from av.container import InputContainer

from rtenhance.config.options import ReadOptions
from rtenhance.errors import InputError, reason, unknown
from rtenhance.media.convert import to_working_format
from rtenhance.media.frame import Frame, Item, Track, TrackPacket, as_fraction
from rtenhance.media.limits import DECODER_LIMITS, check_picture_size
from rtenhance.net.srt import SrtFile, check_srt
from rtenhance.net.urls import Url
from rtenhance.sources.base import Source, requested_rate
from rtenhance.sources.files.video import LENIENT_TAGS, NO_TIMESTAMPS, VideoFile, rate_of, video_stream
from rtenhance.sources.live.paced import Pacer
from rtenhance.sources.live.reconnecting import SILENCE, Reconnecting, explain, live_footage
from rtenhance.system.log import log

_OPTIONS = {
    "rtsp": {"rtsp_transport": "tcp"},  # over UDP, lost packets smear the bottom of the picture
    "rtsps": {},
    "rtmp": {},
    "rtmps": {},
    "srt": {},
    "udp": {"overrun_nonfatal": "1", "buffer_size": "4194304"},
    "tcp": {},
    "http": {},
    "https": {"tls_verify": "1"},
}
_PLAYLIST_SILENCE = 30.0  # HLS is silent for a whole segment at a time
_PROBE_MICROSECONDS = 500_000


def open_network(url: Url, reading: ReadOptions, stop: threading.Event) -> Source:
    if url.scheme not in _OPTIONS:
        raise unknown("protocol", url.scheme, _OPTIONS)
    if url.scheme == "srt":
        check_srt(url.spelt(None))
    stream = _Stream(url, reading, stop)
    if url.scheme.startswith("http"):
        # Only its content tells a camera from a file, of which no frame may be dropped.
        try:
            container = stream.open()
        except InputError:
            if not reading.wait:
                raise
        else:
            if container.duration:
                return VideoFile(container, url.hidden(), reading)
            stream.opened = container
    stream.footage = live_footage(url.hidden(), reading)
    return Reconnecting(stream.footage, stream.connection, reading, stop)


class _Stream:
    def __init__(self, url: Url, reading: ReadOptions, stop: threading.Event) -> None:
        self._url, self._name, self._reading, self._stop = url, url.hidden(), reading, stop
        self._silence = _PLAYLIST_SILENCE if ".m3u8" in url.rest.lower() else SILENCE
        self._carrier: SrtFile | None = None
        self.opened: InputContainer | None = None
        self.footage: Any = None

    def open(self) -> InputContainer:
        # Joining a bare transport stream means waiting for its next keyframe, which FFmpeg does by default.
        options = _OPTIONS[self._url.scheme] | DECODER_LIMITS | {"fpsprobesize": "3"}
        if self._url.scheme not in ("udp", "srt", "tcp"):
            options["analyzeduration"] = str(_PROBE_MICROSECONDS)
        problem = ""
        for spelling in self._url.attempts():
            deadline = time.monotonic() + SILENCE
            try:
                if self._url.scheme == "srt":
                    self._carrier = SrtFile(spelling, SILENCE)
                target: Any = self._carrier or spelling
                container: InputContainer = av.open(
                    target, "r", options=options, timeout=(SILENCE, self._silence), **LENIENT_TAGS
                )
                return container
            except (av.FFmpegError, OSError, UnicodeError) as error:
                self._drop_carrier()
                problem = explain(error if time.monotonic() < deadline else TimeoutError())
                if "password" not in problem:
                    break
        # Raised out here so that it holds no link to PyAV's error, which quotes the password.
        raise InputError(f"cannot open {self._name}: {problem}")

    def _drop_carrier(self) -> None:
        if self._carrier:
            self._carrier.close()
        self._carrier = None

    def connection(self) -> Generator[Item, None, None]:
        container, self.opened, problem = self.opened or self.open(), None, ""
        try:
            yield from self._items(container)
        except av.FFmpegError as error:
            problem = "it fell silent" if isinstance(error, av.error.ExitError) else reason(error)
        finally:
            with contextlib.suppress(av.FFmpegError):
                container.close()
            self._drop_carrier()
        if problem:
            raise InputError(f"lost {self._name}: {problem}; check the camera and the network")

    def _items(self, container: InputContainer) -> Iterator[Item]:
        if (video := video_stream(container)) is None:
            raise InputError(f"{self._name} carries no video; check the path")
        decoder = video.codec_context
        check_picture_size(self._name, decoder.width, decoder.height)
        video.codec_context.options = dict(DECODER_LIMITS)
        decoder.thread_type, decoder.thread_count = "SLICE", self._reading.threads or 0  # frame threads add delay
        sound = [
            stream
            for stream in container.streams.audio
            if stream.codec_context and stream.codec_context.sample_rate
        ]
        if self.footage.connection == "connecting":
            self._describe(video, sound)
        tracks = {stream.index: place for place, stream in enumerate(sound[: len(self.footage.tracks)])}
        # Motion JPEG has no clock; FFmpeg makes one up at 25 fps.
        stamped = "jpeg" not in container.format.name and not container.format.flags & NO_TIMESTAMPS
        pacer = Pacer(self._stop, 2.0) if container.format.name == "hls" else None
        last_video = time.perf_counter()
        with contextlib.suppress(IndexError):  # PyAV trips at the end over a stream that appeared late
            for packet in container.demux():
                assert packet.stream is not None
                arrived = time.perf_counter()
                # Catches sound with no picture, and the leftovers that FFmpeg hands out when a read times out.
                if arrived - last_video > self._silence:
                    raise InputError(f"lost {self._name}: it fell silent; check the camera and the network")
                if packet.stream.index == video.index:
                    for frame in self._frames(packet, arrived, stamped):
                        if pacer and frame.av_frame.pts is not None:
                            pacer.wait_for(frame)
                        yield frame
                    last_video = time.perf_counter()
                elif packet.stream.index in tracks and packet.pts is not None:
                    item = TrackPacket(
                        tracks[packet.stream.index], packet.pts * as_fraction(packet.time_base), packet
                    )
                    if item.decoded:  # decoded now, while this connection's decoder is alive
                        yield item

    def _describe(self, video: av.VideoStream, sound: list[av.AudioStream]) -> None:
        footage = self.footage
        footage.rate, footage.codec = (
            requested_rate(self._reading) or rate_of(video),
            video.codec_context.codec.canonical_name,
        )
        footage.tracks = [Track.of(stream, copyable=False) for stream in sound]
        footage.pixel_aspect = as_fraction(video.sample_aspect_ratio) if video.sample_aspect_ratio else None

    def _frames(self, packet: "av.Packet[Any]", arrived: float, stamped: bool) -> Iterator[Frame]:
        try:
            av_frames = packet.decode()
        except av.FFmpegError as error:
            log.debug("%s: skipped a packet: %s", self._name, reason(error))
            return
        for av_frame in av_frames:
            if not stamped or not av_frame.time_base:
                av_frame.pts = None
            yield Frame(to_working_format(av_frame), arrived)
