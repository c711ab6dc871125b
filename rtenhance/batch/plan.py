"""What is left to do, and under which names."""

import dataclasses
import itertools
import secrets
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rtenhance.batch.manifest import Manifest, Record
from rtenhance.batch.worker import Task, digest, signature
from rtenhance.config.job import BATCH_OPTIONS, OPTIONS, Job
from rtenhance.config.settings import settings_of
from rtenhance.errors import UsageError
from rtenhance.methods import resolve
from rtenhance.sinks.files.image import IMAGE_FORMATS
from rtenhance.sources.files.image import is_image
from rtenhance.sources.files.sequence import has_pages

STAGING = ".rtenhance-batch"


def settings_for(job: Job) -> dict[str, Any]:
    """All that shapes the outputs. Defaults are left out, so that a release with a new option redoes nothing."""
    values, parameters = job.options(), resolve(job.enhancing.method, job.enhancing.parameters, None)[1]
    chosen = {name: values[name] for name in BATCH_OPTIONS if values[name] != OPTIONS[name].default}
    for name, setting in settings_of(parameters).items():
        value = getattr(parameters, name)
        if name in job.enhancing.parameters and value != setting.default:
            chosen[name] = str(Path(value).resolve()) if setting.rule.metavar == "FILE" else value
    return chosen


class Planner:
    def __init__(
        self, files: dict[Path, Path], folder: Path, manifest: Manifest, job: Job, video_suffix: str
    ) -> None:
        self._folder, self._manifest, self._job, self._video_suffix = folder, manifest, job, video_suffix
        self._settings = settings_for(job)
        self._ours = {record["output"] for record in manifest.records.values() if record.get("output")}
        self.files = {
            source: place for source, place in files.items() if self._in_folder(source) not in self._ours
        }
        # No output may land on an input, on another's output, or on a folder of the mirrored tree.
        folders = {parent.as_posix() for place in self.files.values() for parent in place.parents}
        self._taken = {
            _folded(name) for name in (*self._ours, *folders, *filter(None, map(self._in_folder, self.files)))
        }
        self._by_place = {record["place"]: record for record in manifest.records.values() if record.get("output")}

    def _in_folder(self, path: Path) -> str | None:
        return path.relative_to(self._folder).as_posix() if path.is_relative_to(self._folder) else None

    def in_order(self) -> list[Path]:
        """Files that need no new extension come first, and so keep their names."""
        return sorted(self.files, key=lambda source: source.suffix != self._video_suffix)

    def task_for(self, source: Path) -> Task | Record:
        """The work that a file needs, or its record if it needs none. Raises OSError or UsageError."""
        place = self.files[source]
        record = self._manifest.records.get(str(source)) or self._moved(source, place) or {}
        unchanged = record.get("signature") == signature(source)
        if unchanged and record["status"] == "not media" and not self._job.reading.raw:
            return record
        suffix, output = self._suffix(source, record if unchanged else {}), record.get("output")
        if not output or Path(output).suffix != suffix:
            output = self._claim(place, suffix)
        target = self._folder / output
        whole = (
            output == record.get("output") and target.is_file() and target.stat().st_size == record["output_bytes"]
        )
        current = whole and record["settings"] == self._settings
        if current and unchanged:
            return record
        if target.exists() and output not in self._ours and not self._job.writing.overwrite:
            raise UsageError(f"{target} exists and is not from this batch; move it or pass --overwrite")
        staged = self._folder / STAGING / f"{secrets.token_hex(8)}{suffix}"
        return Task(
            str(source),
            place.as_posix(),
            output,
            str(staged),
            self._settings,
            1,
            record["source_sha256"] if current else "",
        )

    def _moved(self, source: Path, place: Path) -> Record | None:
        """The record of this very file from before the archive was moved or mounted elsewhere."""
        record = self._by_place.get(place.as_posix())
        if not record or Path(record["source"]).exists() or record["source_sha256"] != digest(source):
            return None
        del self._by_place[record["place"]], self._manifest.records[record["source"]]
        record |= {"source": str(source), "signature": signature(source)}
        self._manifest.records[str(source)] = record
        return record

    def _suffix(self, source: Path, record: Record) -> str:
        if (known := Path(record.get("output") or "").suffix).lower() in IMAGE_FORMATS:
            return known
        if not known and not self._job.reading.raw and is_image(source) and not has_pages(source):
            return source.suffix if source.suffix.lower() in IMAGE_FORMATS else ".png"
        return self._video_suffix

    def _claim(self, place: Path, suffix: str) -> str:
        name = next(name for name in _names(place, suffix) if _folded(name) not in self._taken)
        self._taken.add(_folded(name))
        return name


def with_threads(tasks: list[Task], threads: int) -> list[Task]:
    return [dataclasses.replace(task, threads=threads) for task in tasks]


def _names(place: Path, suffix: str) -> Iterator[str]:
    """a.mp4, then a.avi.mp4, then a.avi-2.mp4, ..."""
    yield place.with_suffix(suffix).as_posix()
    for number in itertools.count(1):
        yield place.as_posix() + f"-{number}" * (number > 1) + suffix


def _folded(name: str) -> str:
    """Names that Windows and macOS take for one."""
    return unicodedata.normalize("NFC", name).casefold()
