"""Video encoders, each shared by all the outputs that have its settings."""

import dataclasses
import io
import math
from fractions import Fraction
from typing import Any

import av
from av.video.frame import PictureType

from rtenhance.media.convert import twin
from rtenhance.media.frame import Coded, Footage, Frame
from rtenhance.media.pictures import is_full_range, known_layout
from rtenhance.sinks import captions
from rtenhance.sinks.bitrate import KEYFRAME_SECONDS, Ceiling, bits_per_second, ceiling_for, crf_that_fits
from rtenhance.sinks.conform import Conformer
from rtenhance.sinks.encoding import Encoding
from rtenhance.sinks.hardware import headers_of, pixel_format_for
from rtenhance.sinks.keyframes import Keyframes
from rtenhance.system.log import log

_OVERSHOOT = 1.2  # of --bitrate; more than this is said
_SAMPLES_SHARE = 0.8  # of --bitrate; running out later costs far more quality than this margin does
_LEAST_SIDE = {"hevc": 64, "av1": 64}


class Encoder:
    """For the writing thread alone. It encodes a frame when the first output asks, and only once."""

    def __init__(self, name: object, footage: Footage, encoding: Encoding, segment: float | None = None) -> None:
        """A live one puts a keyframe wherever a segment starts."""
        self._name, self._footage, self._encoding = name, footage, encoding
        self.keyframes = Keyframes(footage, encoding.keyframe_seconds, segment)
        self._bit_rate = bits_per_second(encoding.bitrate, footage) if encoding.bitrate else None
        self._stream: Any = None
        self._count = 0  # of calls to this stream
        self._rest: Coded | None = None
        self._bits, self._first_time, self._last_time = 0, math.inf, 0.0
        self._captions: dict[int | None, bytes] = {}  # by the stamp of their frame
        self._late_captions, self._has_captions = b"", False

    def encode(self, frame: Frame) -> Coded:
        if self not in frame.coded:
            size = frame.av_frame.width, frame.av_frame.height
            if self._stream is None:
                self._open(frame.av_frame)
            elif size != self._size and self.keyframes.starts_a_segment(frame):
                self._feed(None)
                self._open(frame.av_frame)
            av_frame = self._conform(frame.av_frame)
            av_frame = twin(av_frame) if av_frame is frame.av_frame else av_frame
            is_key = self._encoding.live and self.keyframes.is_due(frame)
            av_frame.pict_type = PictureType.I if is_key else PictureType.NONE  # never the source's choice
            self._first_time, self._last_time = min(self._first_time, frame.time), frame.time
            if frame.captions:
                self._note_captions(frame)
            self._feed(av_frame)
            frame.coded[self] = self.keyframes.take(self._stream, whole=not self._encoding.live)
        return frame.coded[self]

    @property
    def wants_a_sample(self) -> bool:
        fits_itself = self._encoding.live or self._encoding.hardware or self._encoding.codec == "vp9"
        return bool(self._bit_rate and self._stream is None and not fits_itself)

    def fit_to(self, sample: list[Frame]) -> None:
        """Lowers the quality until footage like this keeps to the bit rate. The sample is to be encoded next."""
        if not (self.wants_a_sample and (ceiling := self._ceiling()) and len(sample) > 1):
            return
        encoding, rate = self._encoding, float(self._footage.output_rate)
        self._open(sample[0].av_frame)
        pictures = [twin(self._conform(frame.av_frame)) for frame in sample]

        def rate_at(crf: int) -> float:
            stream = self._new_stream(pictures[0], dataclasses.replace(encoding, crf=crf).options())
            for picture in pictures:
                picture.pict_type = PictureType.NONE
            first, *rest = (8 * packet.size for each in [*pictures, None] for packet in stream.encode(each))
            return float(first / KEYFRAME_SECONDS + sum(rest) / max(len(rest), 1) * rate)

        crf = crf_that_fits(rate_at, encoding.crf or 1, encoding.worst_crf, _SAMPLES_SHARE * ceiling.rate)
        self._stream = self._new_stream(pictures[0], dataclasses.replace(encoding, crf=crf).options(ceiling))

    def flush(self) -> Coded | None:
        """What it has held back."""
        if self._stream and not self._rest:
            self._feed(None)
            self._rest = self.keyframes.take(self._stream, whole=True)
            self._check_the_rate()
        return self._rest

    def _feed(self, av_frame: av.VideoFrame | None) -> None:
        packets, self._count = self._stream.encode(av_frame), self._count + 1
        for packet in packets:
            self._bits += 8 * packet.size
            if self._count <= 3 and av_frame is None:  # x265 leaves it unset when it is flushed so soon
                packet.dts = packet.pts
            # Without a duration, players skip the last frame.
            packet.duration = packet.duration or round(1 / self._footage.output_rate / self._footage.time_base)
        self.keyframes.add(self._stream, list(map(self._with_captions, packets)))

    def _check_the_rate(self) -> None:
        seconds = self._last_time - self._first_time + float(1 / self._footage.output_rate)
        if self._bit_rate and not self._encoding.live and self._bits > _OVERSHOOT * self._bit_rate * seconds:
            excess = self._bits / seconds / self._bit_rate
            log.warning("%s could not keep to --bitrate, and has %.1f times as much", self._name, excess)

    def _note_captions(self, frame: Frame) -> None:
        if captions.can_carry(self._encoding.codec):
            self._captions[frame.av_frame.pts] = frame.captions
        elif not self._has_captions:
            log.warning("%s: closed captions are left out; h264 and hevc keep them", self._name)
        self._has_captions = True

    def _with_captions(self, packet: Any) -> Any:
        if packet.pts not in self._captions:
            return packet
        due = self._late_captions + self._captions.pop(packet.pts)
        data, self._late_captions = captions.with_captions(self._encoding.codec, bytes(packet), due)
        result = av.Packet(data)
        for field in "pts", "dts", "duration", "time_base", "is_keyframe":
            setattr(result, field, getattr(packet, field))
        return result

    def _open(self, first: av.VideoFrame) -> None:
        encoding, layout = self._encoding, known_layout(first)
        lossy, pixel_format, self._size = (
            encoding.codec != "ffv1",
            encoding.pixel_format(first),
            (first.width, first.height),
        )
        if lossy and not encoding.compatible and (layout.alpha or (layout.bits > 8 and pixel_format == "yuv420p")):
            log.warning(
                "%s gets %s from %s; --codec ffv1 in .mkv keeps all", self._name, pixel_format, first.format.name
            )
        self._conform = Conformer(
            self._name, first, pixel_format, lossy, _LEAST_SIDE.get(encoding.codec, 1), encoding.compatible
        )
        sample = self._conform(first)
        options = encoding.options(
            self._ceiling(), float(sample.width * sample.height * self._footage.output_rate)
        )
        stream = self._new_stream(sample, options)
        if encoding.hardware and not stream.codec_context.extradata:  # which containers need before any frame
            stream = self._new_stream(sample, options, headers_of(stream, twin(sample)))
        self._stream, self._count = stream, 0

    def _new_stream(self, sample: av.VideoFrame, options: dict[str, str], headers: bytes = b"") -> Any:
        footage = self._footage
        # PyAV describes an encoder to a muxer only through a stream, so ours gets a container that is never used.
        holder: Any = av.open(io.BytesIO(), "w", format="nut")
        # The source's own time base lets every stamp of variable-rate footage survive.
        stream = holder.add_stream(
            self._encoding.encoder, footage.output_rate, options, time_base=footage.time_base
        )
        self._configure(stream.codec_context, sample)
        stream.codec_context.extradata = headers or None
        holder.start_encoding()
        return stream

    def _ceiling(self) -> Ceiling | None:
        footage = self._footage
        frames = footage.most_frames and float(footage.most_frames / footage.output_rate)
        seconds = min(
            filter(None, [footage.duration, footage.most_seconds, frames, self._encoding.seconds]), default=None
        )
        return ceiling_for(self._bit_rate, self._encoding.live, seconds) if self._bit_rate else None

    def _configure(self, codec: Any, sample: av.VideoFrame) -> None:
        footage, encoding = self._footage, self._encoding
        codec.width, codec.height = sample.width, sample.height
        codec.pix_fmt = pixel_format_for(encoding.hardware) if encoding.hardware else sample.format.name
        codec.colorspace, codec.color_primaries = sample.colorspace, sample.color_primaries
        codec.color_trc, codec.color_range = sample.color_trc, 2 if is_full_range(sample) else sample.color_range
        codec.thread_type, codec.thread_count = "SLICE" if encoding.live else "AUTO", encoding.threads
        if encoding.live and encoding.hardware:  # in case a driver ignores our orders
            codec.gop_size = max(round(2 * (self.keyframes.seconds or 1) * footage.output_rate), 2)
        elif encoding.live:  # we place the keyframes, by time; FFV1 takes no orders
            codec.gop_size = 1 if encoding.codec == "ffv1" else 10_000
        elif encoding.bitrate:
            codec.gop_size = max(round(KEYFRAME_SECONDS * footage.output_rate), 250)
        codec.sample_aspect_ratio = footage.pixel_aspect or Fraction(0)


class Encoders:
    """Those of one run."""

    def __init__(self, footage: Footage, segment: float | None) -> None:
        self._footage, self._segment = footage, segment
        self._made: dict[tuple[Any, ...], Encoder] = {}

    def for_output(self, name: object, encoding: Encoding) -> Encoder:
        settings = (
            encoding.encoder,
            encoding.crf,
            encoding.bitrate,
            encoding.preset,
            encoding.live,
            encoding.compatible,
        )
        encoder = self._made.setdefault(
            settings, Encoder(name, self._footage, encoding, self._segment if encoding.live else None)
        )
        if encoding.keyframe_seconds and encoder.keyframes.seconds:
            encoder.keyframes.seconds = min(encoder.keyframes.seconds, encoding.keyframe_seconds)
        return encoder
