"""What travels from a source to the sinks."""

import functools
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

import av


@dataclass
class Frame:
    picture: av.VideoFrame  # stamped in its footage's time base, from 0
    original: av.VideoFrame = field(init=False)  # stays as it was read
    arrived: float = 0.0  # on the perf_counter clock; the runner fills it in unless the source knows better
    read_seconds: float = 0.0
    enhance_seconds: float = 0.0

    def __post_init__(self) -> None:
        self.original = self.picture

    @property
    def time(self) -> float:
        return self.picture.time


@dataclass
class TrackPacket:
    """A piece of a sound or subtitle track."""

    track: int  # an index into Footage.tracks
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
    """What a source knows about itself once it is open."""

    name: str  # safe to show
    rate: Fraction
    time_base: Fraction
    duration: float | None = None  # an estimate, for the progress bar
    still: bool = False
    pixel_aspect: Fraction | None = None
    tracks: list[Any] = field(default_factory=list)  # PyAV's sound and subtitle streams
    metadata: dict[str, str] = field(default_factory=dict)
    image_extras: dict[str, Any] = field(default_factory=dict)  # EXIF and colour profile
    files: list[Path] = field(default_factory=list)  # what must never be written to
    damage: list[str] = field(default_factory=list)
