"""Planning a batch, handing out its tasks and publishing their results."""

import contextlib
import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import filelock

from rtenhance.batch import manifest
from rtenhance.batch.cluster import run_on_cluster
from rtenhance.batch.inputs import find_files
from rtenhance.batch.local import run_locally
from rtenhance.batch.manifest import Manifest, Record
from rtenhance.batch.plan import STAGING, Planner, with_threads
from rtenhance.batch.worker import Task
from rtenhance.config.job import Job
from rtenhance.errors import Error, InputError, OutputError, reason
from rtenhance.methods import resolve
from rtenhance.sinks.encoding import CONTAINERS, Encoding
from rtenhance.system.bands import usable_cores
from rtenhance.system.files import check_writable, writing
from rtenhance.system.log import log


@dataclass
class Tally:
    statuses: Counter[str] = field(default_factory=Counter)  # done, damaged, unchanged, not media, failed
    tasks: int = 0
    finished: int = 0
    frames: int = 0
    share: float = 0.0  # of the bytes to be read


def run_batch(
    inputs: Sequence[str],
    folder: Path,
    job: Job,
    container: str | None,
    jobs: int | None,
    scheduler: str | None,
    watch: Callable[[Tally], None],
) -> Tally:
    suffix = f".{container or ('mkv' if job.writing.codec == 'ffv1' else 'mp4')}"
    Encoding.for_output(f"a {suffix} file", CONTAINERS[suffix], job.writing, live=False)
    resolve(job.enhancing.method, job.enhancing.parameters, None)
    folder, tally, problems = folder.resolve(), Tally(), list[str]()
    check_writable(folder / manifest.NAME, overwrite=True)
    files = find_files(inputs, folder, problems)
    if not files and not problems:
        raise InputError(f"there are no files in {', '.join(inputs)}; check the name")
    with _claimed(folder) as records:
        tasks = _plan(Planner(files, folder, records, job, suffix), problems, tally)
        sizes = {task.source: Path(task.source).stat().st_size + 1 for task in tasks}
        # The longest first, so that no core is left alone with one at the end.
        tasks.sort(key=lambda task: -sizes[task.source])
        jobs = max(1, min(jobs or usable_cores(), len(tasks)))
        tasks = with_threads(tasks, job.enhancing.threads or (1 if scheduler else max(1, usable_cores() // jobs)))
        events = run_on_cluster(tasks, scheduler) if scheduler and tasks else run_locally(tasks, jobs)
        shares, all_bytes = dict.fromkeys(sizes, 0.0), sum(sizes.values())
        with contextlib.closing(events):
            for task, news in events:
                if isinstance(news, dict):
                    _publish(task, news, folder, records, tally)
                share = 1.0 if isinstance(news, dict) else news
                tally.share += (share - shares[task.source]) * sizes[task.source] / all_bytes
                shares[task.source] = share
                watch(tally)
    return tally


@contextlib.contextmanager
def _claimed(folder: Path) -> Iterator[Manifest]:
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
        _give_real_name(record, folder)
    records.compact()
    shutil.rmtree(folder / STAGING, ignore_errors=True)


def _give_real_name(record: Record, folder: Path) -> None:
    if "staged" in record and (staged := folder / STAGING / record.pop("staged")).exists():
        with writing(target := folder / record["output"]):
            target.parent.mkdir(parents=True, exist_ok=True)
            staged.replace(target)


def _plan(planner: Planner, problems: list[str], tally: Tally) -> list[Task]:
    tasks = []
    for source in planner.in_order():
        try:
            outcome = planner.task_for(source)
        except (Error, OSError) as error:
            problems.append(f"{source}: {reason(error)}")
            continue
        if isinstance(outcome, Task):
            tasks.append(outcome)
        else:
            tally.statuses["not media" if outcome["status"] == "not media" else "unchanged"] += 1
    for problem in problems:
        log.warning("%s", problem)
    tally.statuses["failed"], tally.tasks = len(problems), len(tasks)
    return tasks


def _publish(task: Task, record: Record, folder: Path, records: Manifest, tally: Tally) -> None:
    """The record reaches the disk before the file takes its name, so a kill between the two loses nothing."""
    status, earlier = record["status"], records.records.get(task.source, {})
    if status == "unchanged":
        records.add(earlier | {"signature": record["signature"]})
    elif "output" in record:
        records.add(record | {"staged": Path(task.staged).name})
        try:
            _give_real_name(records.records[task.source], folder)
        except OutputError as error:
            status, record = "failed", {"error": str(error)}
    elif "output" not in earlier:  # an earlier result stays on record, since it stays on the disk
        records.add({"source": task.source} | record)
    for note in [record["error"]] if status == "failed" else record.get("damage", []):
        log.warning("%s", note if task.source in note else f"{task.source}: {note}")
    log.debug("%s: %s", task.source, status)
    tally.statuses[status] += 1
    tally.finished += 1
    tally.frames += record.get("frames", 0)
