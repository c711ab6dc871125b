"""The output folder: locking it, and giving finished files their names."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

import filelock

from rtenhance.archive.manifest import Manifest, Record
from rtenhance.archive.plan import STAGING
from rtenhance.errors import Error, OutputError
from rtenhance.system.files import writing


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[Manifest]:
    """The output folder's manifest, with what a killed run left half done put right."""
    staging, lock = folder / STAGING, filelock.FileLock(folder / f"{STAGING}.lock")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=2)
        except filelock.Timeout:
            raise OutputError(
                f"another batch is writing to {folder}; wait for it, or choose another folder"
            ) from None
    try:
        records = Manifest(folder)
        _tidy(folder, records)
        with writing(folder):
            staging.mkdir(exist_ok=True)
        try:
            yield records
        finally:
            with contextlib.suppress(Error):  # the manifest is whole as it is, so a full disk is no harm
                _tidy(folder, records)
    finally:
        lock.release()


def _tidy(folder: Path, records: Manifest) -> None:
    for record in records.records.values():
        give_real_name(record, folder)
    records.compact()
    shutil.rmtree(folder / STAGING, ignore_errors=True)


def give_real_name(record: Record, folder: Path) -> None:
    if "staged" in record and (staged := folder / STAGING / record.pop("staged")).exists():
        with writing(target := folder / record["output"]):
            target.parent.mkdir(parents=True, exist_ok=True)
            staged.replace(target)
