"""Encoding frames and tracks into one container."""

import contextlib
from typing import Any

import av
from av.video.frame import PictureType

from rtenhance.frame import Footage, Frame, Item, TrackPacket
from rtenhance.pictures import is_full_range
from rtenhance.sinks.conform import Conformer
from rtenhance.sinks.encoding import Encoding
from rtenhance.sinks.tracks import add_track

_LEAST_SIDE = {"hevc": 64}


class Writer:
    """Open once the first frame is known. Raises PyAV's errors."""

    def __init__(self, name: object, url: str, first: av.VideoFrame, footage: Footage, encoding: Encoding) -> None:
        pixel_format, lossy = encoding.pixel_format(first), encoding.codec != "ffv1"
        self._conform = Conformer(name, first, pixel_format, lossy, _LEAST_SIDE.get(encoding.codec, 1))
        self._output = av.open(url, "w", format=encoding.container.format)
        self._frame_ticks = round(1 / footage.rate / footage.time_base)
        try:
            self._output.metadata.update(footage.metadata)
            self._stream = self._add_video(self._conform(first), footage, encoding)
            self._tracks = [add_track(name, self._output, encoding.container, track) for track in footage.tracks]
            self._output.start_encoding()
        except BaseException:
            self.close()
            raise

    def _add_video(self, sample: av.VideoFrame, footage: Footage, encoding: Encoding) -> Any:
        # The source's own time base lets every stamp of variable-rate footage survive.
        stream: Any = self._output.add_stream(
            encoding.encoder, footage.rate, encoding.options, time_base=footage.time_base
        )
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt = sample.width, sample.height, sample.format.name
        codec.colorspace, codec.color_primaries, codec.color_trc = (
            sample.colorspace,
            sample.color_primaries,
            sample.color_trc,
        )
        codec.color_range = 2 if is_full_range(sample) else sample.color_range
        codec.thread_type, codec.thread_count = "AUTO", encoding.threads
        if footage.pixel_aspect:
            codec.sample_aspect_ratio = footage.pixel_aspect
        if encoding.codec == "hevc" and encoding.container.format in ("mp4", "mov"):
            codec.codec_tag = "hvc1"  # Apple's players refuse the default tag
        return stream

    def write(self, item: Item) -> None:
        if isinstance(item, TrackPacket):
            if track := self._tracks[item.track]:
                track.write(item)
        elif isinstance(item, Frame):
            picture = self._conform(item.picture)
            picture.pict_type = PictureType.NONE  # or the encoder would copy the source's choice
            self._encode(picture)

    def _encode(self, picture: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(picture):
            packet.duration = packet.duration or self._frame_ticks  # without it a player skips the last frame
            self._output.mux(packet)

    def finish(self) -> None:
        self._encode(None)
        for track in self._tracks:
            if track:
                track.flush()
        self._output.close()

    def close(self) -> None:
        with contextlib.suppress(av.FFmpegError, OSError):
            self._output.close()
