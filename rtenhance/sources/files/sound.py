"""Listening through a file's sound first, because a track that is being copied cannot change its mind."""

import contextlib
from pathlib import Path
from typing import Any, NamedTuple

import av

from rtenhance.sources.files.streams import open_container


class Survey(NamedTuple):
    uneven: set[int]  # streams that are damaged or change their rate or layout
    damage: dict[int, float]  # the first damaged stamp of each, in seconds
    has_late_stream: bool


def survey_sound(path: Path, options: dict[str, str], start: float, seconds: float) -> Survey:
    kinds: dict[int, set[Any]] = {}
    damage: dict[int, float] = {}
    with open_container(path, **options) as container:
        first = (container.start_time or 0) / av.time_base
        if start:
            with contextlib.suppress(av.FFmpegError):
                container.seek(round((first + start) * av.time_base))
        try:
            for packet in container.demux(*container.streams.audio or container.streams.video[:1]):
                stream: Any = packet.stream
                if (time := float((packet.pts or 0) * (packet.time_base or 0))) > first + start + seconds:
                    break
                if stream.type == "audio" and stream.codec_context and packet.size:
                    try:
                        sounds: list[Any] = packet.decode()
                        kinds.setdefault(stream.index, set()).update(
                            (each.sample_rate, each.layout.nb_channels) for each in sounds
                        )
                    except av.FFmpegError:
                        if stream.index in kinds:  # a recording may start in mid-packet
                            damage.setdefault(stream.index, time)
                        kinds.setdefault(stream.index, set()).add("undecodable")
                    if packet.is_corrupt:
                        damage.setdefault(stream.index, time)
        except IndexError:  # PyAV trips at the end over a stream that appeared in mid-file
            return Survey(_uneven(kinds, damage), damage, True)
        except av.FFmpegError:
            pass  # the reader reports it
    return Survey(_uneven(kinds, damage), damage, False)


def _uneven(kinds: dict[int, set[Any]], damage: dict[int, float]) -> set[int]:
    return {index for index, seen in kinds.items() if len(seen) > 1} | damage.keys()
