"""Encoding frames and tracks into one container."""

import contextlib
from collections import deque
from fractions import Fraction
from typing import Any

import av
from av.video.frame import PictureType

from rtenhance.media.frame import Footage, Frame, Item, TrackPacket
from rtenhance.media.pictures import is_full_range
from rtenhance.sinks.conform import Conformer
from rtenhance.sinks.encoding import Encoding
from rtenhance.sinks.tracks import Carrier, add_track

_LEAST_SIDE = {"hevc": 64}


class Writer:
    """Opens its target, a URL or a file object, at the first frame. Raises PyAV's errors."""

    def __init__(
        self,
        name: object,
        target: Any,
        footage: Footage,
        encoding: Encoding,
        options: dict[str, str],
        origin: Fraction,
    ) -> None:
        """`options` are the muxer's. `origin` is the time in the footage at which this output's clock starts."""
        self._name, self._target, self._footage = name, target, footage
        self._encoding, self._options, self._origin = encoding, options, origin
        self._early: deque[TrackPacket] = deque(maxlen=10_000)
        self._output: Any = None
        self._frames = 0
        self._tracks: list[Carrier | None] = []

    @property
    def started(self) -> bool:
        return self._output is not None

    def write(self, item: Item) -> None:
        if isinstance(item, Frame):
            if not self.started:
                self._open(item.av_frame)
            av_frame = self._conform(item.av_frame)
            av_frame.pict_type = PictureType.NONE  # or the encoder would copy the source's choice
            self._encode(av_frame)
        else:
            self._early.append(item)
        while self.started and self._early:
            packet = self._early.popleft()
            if track := self._tracks[packet.track]:
                track.write(packet, packet.time - self._origin)

    def _open(self, first: av.VideoFrame) -> None:
        footage, encoding = self._footage, self._encoding
        lossy = encoding.codec != "ffv1"
        self._conform = Conformer(
            self._name, first, encoding.pixel_format(first), lossy, _LEAST_SIDE.get(encoding.codec, 1)
        )
        self._output = av.open(
            self._target, "w", format=encoding.container.format, container_options=self._options
        )
        self._output.metadata.update(footage.metadata)
        self._stream = self._add_video(self._conform(first))
        self._tracks = [add_track(self._name, self._output, encoding.container, track) for track in footage.tracks]
        self._output.start_encoding()

    def _add_video(self, sample: av.VideoFrame) -> Any:
        footage, encoding = self._footage, self._encoding
        # The source's own time base lets every stamp of variable-rate footage survive.
        stream = self._output.add_stream(
            encoding.encoder, footage.rate, encoding.options, time_base=footage.time_base
        )
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt = sample.width, sample.height, sample.format.name
        codec.colorspace, codec.color_primaries = sample.colorspace, sample.color_primaries
        codec.color_trc, codec.color_range = sample.color_trc, 2 if is_full_range(sample) else sample.color_range
        codec.thread_type, codec.thread_count = "SLICE" if encoding.live else "AUTO", encoding.threads
        if encoding.keyframe_seconds:
            codec.gop_size = max(1, round(encoding.keyframe_seconds * footage.rate))
        if footage.pixel_aspect:
            codec.sample_aspect_ratio = footage.pixel_aspect
        if encoding.codec == "hevc" and encoding.container.format in ("mp4", "mov"):
            codec.codec_tag = "hvc1"  # Apple's players refuse the default tag
        return stream

    def _encode(self, av_frame: av.VideoFrame | None) -> None:
        time_base = self._footage.time_base
        self._frames += av_frame is not None
        for packet in self._stream.encode(av_frame):
            if self._frames <= 2 and av_frame is None:  # x265 leaves it unset when it is flushed so soon
                packet.dts = packet.pts
            shift = round(self._origin / time_base)
            packet.pts, packet.dts = packet.pts - shift, packet.dts - shift
            # Without a duration, players skip the last frame.
            packet.duration = packet.duration or round(1 / self._footage.rate / time_base)
            self._output.mux(packet)

    def finish(self) -> None:
        if self.started:
            self._encode(None)
            for track in filter(None, self._tracks):
                track.flush()
            self._output.close()

    def close(self) -> None:
        if self.started:
            with contextlib.suppress(av.FFmpegError, OSError):
                self._output.close()
