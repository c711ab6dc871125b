"""Everything that describes one run. The command line, `run` and their docs all derive from it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rtenhance.settings import seconds, setting, text

DEFAULT_METHOD = "auto"
PRESETS = "ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow"


def _source(value: Any) -> str:
    return str(value) if type(value) is int else text(value)


@dataclass(frozen=True)
class Job:
    source: str = setting("", "What to read.", parse=_source)
    output: tuple[str, ...] = setting(
        (), "A video, an image or a numbered pattern. May be repeated.", metavar="OUTPUT"
    )
    method: str = setting(DEFAULT_METHOD, "How to enhance; `rtenhance methods` lists them.", metavar="NAME")
    parameters: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    fps: float | None = setting(None, "Frame rate of a source that has no timestamps.", 0.001, 10000)
    start: float | None = setting(None, "Skip to this time: 90, 10m or 1:30:00.", 0, parse=seconds, metavar="TIME")
    duration: float | None = setting(None, "Stop after this much footage.", 0.001, parse=seconds, metavar="TIME")
    frames: int | None = setting(None, "Stop after this many frames.", 1)

    side_by_side: bool = setting(False, "Write the input and the result next to each other.")
    codec: str | None = setting(
        None, "Video codec; h264 unless the output is .webm.", choices=("h264", "hevc", "vp9", "ffv1")
    )
    crf: int | None = setting(None, "Quality; lower is better. 20 for h264, 22 for hevc, 28 for vp9.", 0, 63)
    preset: str = setting("veryfast", "Encoder effort.", choices=PRESETS, metavar="PRESET")
    overwrite: bool = setting(False, "Replace outputs that exist.")

    threads: int | None = setting(None, "Threads for the kernels and for each codec; chosen if left out.", 1, 256)
    report: str | None = setting(None, "Write counts and latencies to this JSON file.", metavar="FILE")
    frame_log: str | None = setting(None, "Write a CSV row for each frame to this file.", metavar="FILE")
