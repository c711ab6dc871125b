"""Outputs. `open_sink` picks the kind."""

from pathlib import Path

from rtenhance.errors import UsageError, unknown
from rtenhance.frame import Footage
from rtenhance.job import Job
from rtenhance.sinks.base import Sink
from rtenhance.sinks.encoding import CONTAINERS
from rtenhance.sinks.image import IMAGE_FORMATS, NUMBER, ImageFile, ImageSequence
from rtenhance.sinks.video import VideoFile


def open_sink(output: str, footage: Footage, job: Job) -> Sink:
    path = Path(output)
    suffix = path.suffix.lower()
    if suffix in CONTAINERS:
        return VideoFile(path, footage, job)
    if suffix in IMAGE_FORMATS:
        if not footage.still and NUMBER.search(path.name):
            return ImageSequence(path, footage, job)
        if footage.still or job.frames == 1:
            return ImageFile(path, footage, job)
        raise UsageError(f"{path} can hold only one frame; use a pattern such as %05d{suffix}, or --frames 1")
    if not suffix:
        raise UsageError(f"{output} has no extension to tell its format by; end it with .mp4 or .png, say")
    raise UsageError(f"cannot write {path}: {unknown('extension', suffix, [*CONTAINERS, *IMAGE_FORMATS])}")
