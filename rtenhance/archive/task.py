"""A piece of work for one worker. It travels as JSON."""

import dataclasses
import hashlib
from pathlib import Path
from typing import Any

from rtenhance.archive.manifest import key_of
from rtenhance.config.job import Job
from rtenhance.runner.jobs import job_from_keywords


@dataclasses.dataclass(frozen=True)
class Task:
    source: str
    place: str  # the source's path in the mirrored tree
    output: str  # relative to the output folder
    staged: str  # where the worker writes; only the batch itself gives a file its real name
    settings: dict[str, Any]
    threads: int
    done_if_sha256: str  # of a source that was touched, but may not have changed
    track: int | None = None  # a further video track
    daylight: str = "enhance"
    copy_output: str = ""  # in place of `output`, if the file is copied
    chunk_seconds: float = 0.0
    chunk_folder: str = ""
    step: str = "file"  # or, for a file that has been split, "chunk" and then "join"
    cuts: list[float] = dataclasses.field(default_factory=list)  # a chunk's two ends, or for a join every cut

    @property
    def key(self) -> str:
        return key_of(self.source, self.track)

    def job(self) -> Job:
        keywords = {"source": self.source, "output": self.staged, "threads": self.threads, "overwrite": True}
        job = job_from_keywords(keywords | self.settings)
        # 0 is the usual track, with no warning of the others, which get tasks of their own.
        return dataclasses.replace(job, reading=dataclasses.replace(job.reading, video_track=self.track or 0))


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def signature(path: Path) -> list[int]:
    """Changes whenever the content may have, so that a rerun need not read a week of footage."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
