from typing import Any

import click

from rtenhance.cli.messages import printable
from rtenhance.cli.options import job_options, read_options
from rtenhance.config.job import SOURCE_OPTIONS
from rtenhance.runner.jobs import make_job


@click.command(short_help="Describe a source, or list the local cameras.")
@click.argument("source", required=False)
@job_options(SOURCE_OPTIONS)
def probe(**options: Any) -> None:
    """Describe SOURCE from its first frame. With no SOURCE, list the local cameras."""
    job = make_job(*read_options(options))

    from rtenhance.tools.probe import describe, list_cameras

    page = click.HelpFormatter(max_width=200)
    page.write_dl(
        [
            (key, printable(value))
            for key, value in (describe(job.reading) if job.reading.source else list_cameras())
        ]
    )
    click.echo(page.getvalue(), nl=False)
