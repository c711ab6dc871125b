"""Outputs. `open_sink` picks the kind."""

from collections.abc import Callable
from pathlib import Path

from rtenhance.errors import UsageError, unknown
from rtenhance.files import check_writable
from rtenhance.frame import Footage
from rtenhance.job import Job
from rtenhance.sinks.base import Sink
from rtenhance.sinks.encoding import CONTAINERS, Encoding
from rtenhance.sinks.image import IMAGE_FORMATS, NUMBER, ImageFile, ImageSequence
from rtenhance.sinks.raw import RawOutput
from rtenhance.sinks.restream import to_playlist, to_url
from rtenhance.sinks.segments import Segments
from rtenhance.sinks.video import VideoFile
from rtenhance.urls import parse_url

_UNCOMPRESSED = ".y4m", ".raw"


def open_sink(output: str, footage: Footage, job: Job, stop: Callable[[], None]) -> Sink:
    """`stop` ends the run."""
    if output == "-":
        return RawOutput(None, job.pipe_format == "y4m", footage, False, stop)
    if url := parse_url(output):
        return to_url(url, footage, job)
    path = Path(output)
    suffix = path.suffix.lower()
    if suffix == ".m3u8":
        return to_playlist(path, footage, job)
    if suffix in _UNCOMPRESSED:
        check_writable(path, job.overwrite, footage.files)
        return RawOutput(path, suffix == ".y4m", footage, job.overwrite, stop)
    if suffix in CONTAINERS:
        encoding = Encoding.for_output(path, CONTAINERS[suffix], job, footage.live)
        if footage.live or job.segment:
            return Segments(path, footage, encoding, job)
        check_writable(path, job.overwrite, footage.files)
        return VideoFile(path, footage, encoding, job.overwrite)
    if suffix in IMAGE_FORMATS:
        if not footage.still and NUMBER.search(path.name):
            return ImageSequence(path, footage, job)
        if footage.still or job.frames == 1:
            return ImageFile(path, footage, job)
        raise UsageError(f"{path} can hold only one frame; use a pattern such as %05d{suffix}, or --frames 1")
    if not suffix:
        raise UsageError(f"{output} has no extension to tell its format by; end it with .mp4 or .png, say")
    known = *CONTAINERS, *_UNCOMPRESSED, ".m3u8", *IMAGE_FORMATS
    raise UsageError(f"cannot write {path}: {unknown('extension', suffix, known)}")
