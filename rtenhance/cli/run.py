from typing import Any

import click

from rtenhance.cli.options import job_options, read_options
from rtenhance.errors import UsageError
from rtenhance.job import Job
from rtenhance.settings import checked, settings_of


@click.command(short_help="Enhance a video or an image.")
@click.argument("source")
@job_options(name for name in settings_of(Job) if name != "source")
def run(**options: Any) -> int:
    """Enhance SOURCE, a video or an image, and report every frame's latency.

    \b
      rtenhance run night.mp4 -o bright.mp4 --report report.json
      rtenhance run night.jpg -o bright.jpg --set max_gain=4
    """
    given, parameters = read_options(options)
    job = Job(**checked(Job, given, "option"), parameters=parameters)
    if not (job.output or job.report or job.frame_log):
        raise UsageError("nowhere to put the result; add -o OUTPUT")

    from rtenhance.cli.display import execute_and_show

    return execute_and_show(job)
