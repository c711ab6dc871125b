from typing import Any

import click

from rtenhance.cli.options import GroupedCommand, job_options, read_options
from rtenhance.config.job import OPTIONS
from rtenhance.runner.jobs import make_job


@click.command(cls=GroupedCommand, short_help="Enhance a file, a camera or a stream.")
@click.argument("source", required=False)
@job_options(name for name in OPTIONS if name != "source")
def run(**options: Any) -> int:
    """Enhance SOURCE and report every frame's latency.

    SOURCE is a video, an image, a folder or glob of images, a camera (0 or /dev/video0), a URL or -.

    \b
      rtenhance run night.mp4 -o bright.mp4 --report report.json
      rtenhance run 0
      rtenhance run rtsp://admin@camera/stream --serve 8080 -o 'rec/%Y%m%d-%H%M%S.mp4' --segment 10m
    """
    job = make_job(*read_options(options))

    from rtenhance.cli.display import execute_and_show

    return execute_and_show(job)
