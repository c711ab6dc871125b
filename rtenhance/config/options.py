"""A run's options, in the groups that its parts get. Help, checks, pipeline files and docs derive from them."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rtenhance.config.settings import seconds, setting, text

DEFAULT_METHOD = "auto"
PRESETS = "ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow"


def _name_or_number(value: Any) -> str:
    return str(value) if type(value) is int else text(value)


def _size(value: Any) -> str:
    if not (match := re.fullmatch(r"([1-9]\d{0,4})[xX×]([1-9]\d{0,4})", str(value))):
        raise ValueError("WIDTHxHEIGHT, such as 1280x720")
    return f"{match[1]}x{match[2]}"


def _rows(value: Any) -> str:
    if not re.fullmatch(r"\d{1,5}:\d{1,5}", str(value)):
        raise ValueError("TOP:BOTTOM, such as 0:2")
    return str(value)


def _address(value: Any) -> str:
    match = re.fullmatch(r"(?:([\w.-]+|\[[0-9a-fA-F:]+\]):)?(\d{1,5})", str(value))
    if not match or int(match[2]) > 65535:
        raise ValueError("PORT or HOST:PORT, such as 8080")
    return match[0]


def _threads() -> Any:
    return setting(None, "Threads for the kernels and for each codec; chosen if left out.", 1, 256)


def _overwrite() -> Any:
    return setting(False, "Replace outputs that exist.")


@dataclass(frozen=True, repr=False)  # its text would show passwords
class ReadOptions:
    source: str = setting("", "What to read.", parse=_name_or_number)
    size: str | None = setting(None, "Picture size to ask of a camera.", parse=_size, metavar="WxH")
    camera_format: str | None = setting(None, "Format to ask of a camera, such as MJPG or Y16.", metavar="FOURCC")
    feature: tuple[str, ...] = setting(
        (), "Set a feature of a GigE Vision camera. May be repeated.", metavar="NAME=VALUE"
    )
    raw: str | None = setting(
        None, "The source is headerless frames, such as 640x512:gray14le.", metavar="WxH:FORMAT"
    )
    file_header: int = setting(0, "Bytes to skip before the first raw frame.", 0, metavar="BYTES")
    frame_header: int = setting(0, "Bytes to skip before every raw frame.", 0, 1 << 24, metavar="BYTES")
    crop_rows: str | None = setting(None, "Rows to drop, such as telemetry.", parse=_rows, metavar="TOP:BOTTOM")
    fps: float | None = setting(None, "Rate to ask of a camera, or of a source with no timestamps.", 0.001, 10000)
    wait: bool = setting(False, "Keep trying a live source that is not there at the start.")
    realtime: bool = setting(False, "Play a file as if it were live.")
    start: float | None = setting(None, "Skip to this time: 90, 10m or 1:30:00.", 0, parse=seconds, metavar="TIME")
    duration: float | None = setting(None, "Stop after this much footage.", 0.001, parse=seconds, metavar="TIME")
    frames: int | None = setting(None, "Stop after this many frames.", 1)
    threads: int | None = _threads()


@dataclass(frozen=True)
class EnhanceOptions:
    method: str = setting(DEFAULT_METHOD, "How to enhance; `rtenhance methods` lists them.", metavar="NAME")
    parameters: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    threads: int | None = _threads()


@dataclass(frozen=True, repr=False)
class WriteOptions:
    output: tuple[str, ...] = setting(
        (),
        "A video, an image, a numbered pattern, a URL, an HLS playlist or -. May be repeated.",
        metavar="OUTPUT",
    )
    show: bool = setting(False, "Open a window. The default for a live source with no output.")
    serve: str | None = setting(None, "Serve a live page to browsers.", parse=_address, metavar="[HOST:]PORT")
    token: str | None = setting(
        None,
        "The secret that --serve needs beyond this computer; better set as RTENHANCE_TOKEN.",
        parse=_name_or_number,
        metavar="TEXT",
    )
    keep_raw: str | None = setting(
        None,
        "Also record the source's frames untouched, as .mkv, .raw, or numbered .tif or .png.",
        metavar="OUTPUT",
    )
    pipe_format: str = setting("y4m", "What `-o -` writes to standard output.", choices=("y4m", "raw"))
    side_by_side: bool = setting(False, "Write the input and the result next to each other.")
    codec: str | None = setting(
        None, "Video codec; h264 unless the output is .webm.", choices=("h264", "hevc", "vp9", "ffv1")
    )
    crf: int | None = setting(None, "Quality; lower is better. 20 for h264, 22 for hevc, 28 for vp9.", 0, 63)
    preset: str = setting("veryfast", "Encoder effort.", choices=PRESETS, metavar="PRESET")
    segment: float | None = setting(None, "Start a new video file this often.", 0.1, parse=seconds, metavar="TIME")
    overwrite: bool = _overwrite()
    threads: int | None = _threads()


@dataclass(frozen=True)
class ReportOptions:
    report: str | None = setting(None, "Write counts and latencies to this JSON file.", metavar="FILE")
    frame_log: str | None = setting(None, "Write a CSV row for each frame to this file.", metavar="FILE")
    overwrite: bool = _overwrite()
