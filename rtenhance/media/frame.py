"""What travels from a source to the sinks."""

import functools
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

import av


@dataclass
class Frame:
    av_frame: av.VideoFrame  # what outputs get; stamped in its footage's time base, from 0
    untouched: av.VideoFrame = field(init=False)  # before even cropping
    original: av.VideoFrame = field(init=False)
    enhanced: av.VideoFrame = field(init=False)
    arrived: float = 0.0  # on the perf_counter clock; the runner fills it in unless the source knows better
    connection: int = 0  # changes at a reconnect
    read_seconds: float = 0.0
    enhance_seconds: float = 0.0

    def __post_init__(self) -> None:
        self.untouched = self.original = self.enhanced = self.av_frame

    @property
    def time(self) -> float:
        return self.av_frame.time or 0.0


@dataclass(frozen=True)
class Track:
    """Sound or subtitles. A description, because a camera's streams die with each connection."""

    codec: str
    sample_rate: int = 0  # 0 for subtitles
    channels: int = 0
    tags: dict[str, str] = field(default_factory=dict)
    stream: Any = None  # PyAV's, if its packets may be copied

    @classmethod
    def of(cls, stream: Any, copyable: bool) -> "Track":
        coded = stream.codec_context
        rate, channels = (coded.sample_rate, coded.layout.nb_channels) if stream.type == "audio" else (0, 0)
        tags = {key: stream.metadata[key] for key in ("language", "title") if key in stream.metadata}
        return cls(coded.codec.canonical_name, rate, channels, tags, stream if copyable else None)


@dataclass
class TrackPacket:
    track: int  # an index into Footage.tracks
    time: Fraction
    packet: "av.Packet[Any]"

    @functools.cached_property
    def decoded(self) -> list[Any]:
        """Shared by the sinks, because a decoder must see each packet only once."""
        try:
            return list(self.packet.decode())
        except av.FFmpegError:
            return []


Item: TypeAlias = Frame | TrackPacket


@dataclass
class Footage:
    """What a source knows about itself. A live one knows all of it only by its first frame."""

    name: str  # safe to show
    rate: Fraction
    time_base: Fraction
    duration: float | None = None  # an estimate, for the progress bar
    most_frames: int | None = None  # where the user has asked for only so much of it
    most_seconds: float | None = None
    still: bool = False
    live: bool = False  # it cannot be read again, so outputs are recordings and Ctrl-C completes them
    piped: bool = False  # live, but its sender can wait, so no frame need be dropped
    codec: str = ""
    likely_format: str = "yuv420p"  # lets kernels compile before a live source is opened
    pixel_aspect: Fraction | None = None
    tracks: list[Track] = field(default_factory=list)
    metadata: dict[str, str] = field(default_factory=dict)
    image_extras: dict[str, Any] = field(default_factory=dict)  # EXIF and colour profile
    files: list[Path] = field(default_factory=list)  # what must never be written to
    damage: list[str] = field(default_factory=list)
    connection: str = "connected"  # or connecting, or reconnecting
    reconnects: int = 0
    lost: int = 0  # frames that arrived incomplete


def as_fraction(rational: Any) -> Fraction:
    """PyAV 19 has a rational type of its own."""
    return Fraction(rational.numerator, rational.denominator)
