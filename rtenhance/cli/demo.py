import dataclasses
import tempfile
from pathlib import Path
from typing import Any

import click

from rtenhance.cli.options import free_name, job_options, read_options
from rtenhance.config.job import Job
from rtenhance.system.files import check_writable
from rtenhance.system.log import log


@click.command(short_help="Make a before/after video of a simulated night scene.")
@click.argument("source", required=False)
@job_options(["output", "method", "frames", "overwrite", "report"])
def demo(**options: Any) -> int:
    """Make a before/after video, demo.mp4, of a simulated night scene or of your own SOURCE."""
    given, parameters = read_options(options)
    given.setdefault("output", free_name("demo", ".mp4", "overwrite" in given))
    job = Job.of(given | {"side_by_side": True}, parameters)

    from rtenhance.cli.display import execute_and_show
    from rtenhance.methods import resolve
    from rtenhance.tools.scene import write_night_clip

    with tempfile.TemporaryDirectory() as folder:
        if not job.reading.source:
            resolve(job.enhancing.method, job.enhancing.parameters, False)
            for name in job.writing.output:
                check_writable(Path(name), job.writing.overwrite)
            log.info("rendering a simulated night scene")
            job = dataclasses.replace(
                job, reading=dataclasses.replace(job.reading, source=str(Path(folder, "night.mp4")))
            )
            write_night_clip(Path(job.reading.source), job.reading.frames)
        status = execute_and_show(job)
    log.info("wrote %s: before on the left, after on the right", " and ".join(job.writing.output))
    return status
