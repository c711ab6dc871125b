"""Enhancing one file of a batch. As a program, it takes tasks and gives progress and records as lines of JSON."""

import dataclasses
import hashlib
import json
import os
import queue
import sys
import threading
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from rtenhance.batch.manifest import Record
from rtenhance.errors import Error, NotMediaError, reason
from rtenhance.runner.controls import RunControls
from rtenhance.runner.jobs import job_from_keywords
from rtenhance.runner.run import execute
from rtenhance.sources.files.image import IMAGE_SUFFIXES
from rtenhance.system.tuning import tune_process
from rtenhance.version import VERSION

# An unreadable file with such a name is a lost recording, not a bystander.
_VIDEO_SUFFIXES = (
    ".264 .265 .3gp .asf .avi .dav .flv .h264 .h265 .hevc .m2ts .m4v"
    " .mjpeg .mjpg .mkv .mov .mp4 .mpeg .mpg .mts .ser .ts .webm .wmv"
)


@dataclasses.dataclass(frozen=True)
class Task:
    source: str
    place: str  # the source's path in the mirrored tree
    output: str  # relative to the output folder
    staged: str  # where the worker writes; only the batch itself gives a file its real name
    settings: dict[str, Any]
    threads: int
    done_if_sha256: str  # of a source that was touched, but may not have changed


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def signature(path: Path) -> list[int]:
    """Changes whenever the content may have, so that a rerun need not read a week of footage."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def work(task: Task, progress: Callable[[float], None] = lambda share: None) -> Record:
    """Never raises for a bad file. The record's `status` is done, damaged, unchanged, not media or failed."""

    def watch(controls: RunControls) -> None:
        progress(min(1.0, controls.meter.position / (controls.footage.duration or float("inf"))))

    source, record = Path(task.source), dict[str, Any](source=task.source, place=task.place)
    try:
        record["signature"] = signature(source)
        if task.done_if_sha256 and task.done_if_sha256 == digest(source):
            return record | {"status": "unchanged"}
        keywords = {"source": task.source, "output": task.staged, "threads": task.threads, "overwrite": True}
        report = execute(job_from_keywords(keywords | task.settings), watch=watch)
        source_sha256 = digest(source)
        if signature(source) != record["signature"]:
            raise Error("it changed while it was being read; run the batch again once it is complete")
        return record | {
            "status": "damaged" if report.damage else "done",
            "source_sha256": source_sha256,
            "output": task.output,
            "output_sha256": digest(Path(task.staged)),
            "output_bytes": Path(task.staged).stat().st_size,
            "settings": task.settings,
            "method": report.method,
            "parameters": report.parameters,
            "rtenhance": VERSION,
            "frames": report.frames_out,
            "damage": report.damage,
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        }
    except Exception as error:
        if isinstance(error, NotMediaError) and source.suffix.lower() not in (
            *_VIDEO_SUFFIXES.split(),
            *IMAGE_SUFFIXES,
        ):
            return record | {"status": "not media"}
        return record | {"status": "failed", "error": reason(error).replace(task.staged, task.output)}


def _serve() -> None:
    tune_process()
    tasks: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            tasks.put(line)
        os._exit(0)  # the batch is over, or was killed

    def tell(message: object) -> None:
        print(json.dumps(message), flush=True)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        tell(work(Task(**json.loads(tasks.get())), tell))


if __name__ == "__main__":
    _serve()
