import time
from pathlib import Path
from typing import Any

import click

from rtenhance.cli.options import job_options, read_options
from rtenhance.config.job import BATCH_OPTIONS
from rtenhance.errors import UsageError
from rtenhance.runner.jobs import make_job
from rtenhance.system.log import log

_WORDS = {
    "done": "enhanced",
    "damaged": "enhanced but damaged",
    "unchanged": "already done",
    "not media": "not media",
    "failed": "failed",
}


@click.command(short_help="Enhance many files; can be stopped and started again.")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option(
    "--output", "-o", "folder", required=True, metavar="DIR", help="Where the mirrored tree and its manifest go."
)
@click.option(
    "--jobs", "-j", type=click.IntRange(1, 1024), metavar="N", help="Files at once.  [default: one for each core]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://head:8786.")
@click.option(
    "--container", type=click.Choice(["mp4", "mkv", "mov"]), help="Of the videos.  [default: mp4, or mkv for ffv1]"
)
@job_options(["pipeline", *BATCH_OPTIONS, "threads", "overwrite"])
def batch(
    inputs: tuple[str, ...],
    folder: str,
    jobs: int | None,
    scheduler: str | None,
    container: str | None,
    **options: Any,
) -> int:
    """Enhance the videos and images in some files, folders or globs.

    A rerun does only what is missing, or whose input or settings have changed.
    """
    if jobs and scheduler:
        raise UsageError("--jobs is for this machine and --scheduler for a cluster; give one")
    given, parameters = read_options(options)
    job, started = make_job(given | {"source": inputs[0], "output": ()}, parameters), time.monotonic()

    from rtenhance.batch import manifest
    from rtenhance.batch.coordinator import Tally, run_batch
    from rtenhance.cli.display import DAMAGED, progress_bar

    with progress_bar() as bar:
        line = bar.add_task("looking for files", total=1)

        def watch(tally: Tally) -> None:
            bar.update(line, completed=tally.share, description=f"{tally.finished} of {tally.tasks} files")

        tally = run_batch(inputs, Path(folder), job, container, jobs, scheduler, watch)
    counts = ", ".join(
        f"{tally.statuses[status]} {words}"
        for status, words in _WORDS.items()
        if tally.statuses[status] or status == "done"
    )
    log.info(
        "%s; %d frames in %.0f s; see %s",
        counts,
        tally.frames,
        time.monotonic() - started,
        Path(folder, manifest.NAME),
    )
    return 1 if tally.statuses["failed"] else DAMAGED if tally.statuses["damaged"] else 0
