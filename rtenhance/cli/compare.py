from pathlib import Path
from typing import Any

import click

from rtenhance.cli.options import free_name, job_options, read_options
from rtenhance.config.job import SOURCE_OPTIONS
from rtenhance.runner.jobs import make_job
from rtenhance.system.log import log

_DIGITS = {"mean": 0, "std": 0, "loe": 0, "mse": 0, "average_gradient": 1, "psnr": 1, "ms": 1}


@click.command(short_help="Try every method on one picture.")
@click.argument("source")
@click.option("--output", "-o", "sheet", metavar="SHEET.png", help="The labelled sheet.  [default: compare.png]")
@click.option("--table", "tables", multiple=True, metavar="FILE", help="Also write the table as .json or .csv.")
@click.option("--reference", metavar="FILE", help="The same scene well lit, for PSNR, MSE and SSIM.")
@click.option("--niqe", metavar="MODEL.npz", help="Add NIQE, by this model.")
@click.option(
    "--method", "-m", "methods", multiple=True, metavar="NAME", help="Only this method. May be repeated."
)
@click.option("--frame", type=click.IntRange(1), default=1, metavar="N", help="Which frame, counted from --start.")
@job_options(["start", *SOURCE_OPTIONS, "threads", "overwrite"])
def compare(
    sheet: str | None,
    tables: tuple[str, ...],
    reference: str | None,
    niqe: str | None,
    methods: tuple[str, ...],
    frame: int,
    **options: Any,
) -> None:
    """Enhance a still, or one frame of any SOURCE, with every method. Prints their scores and times."""
    job = make_job(*read_options(options))
    path = Path(sheet or free_name("compare", ".png", job.writing.overwrite))

    from rtenhance.tools.compare import compare

    rows = compare(job, frame, methods, path, [Path(table) for table in tables], reference, niqe)
    lines = [[key.removeprefix("average_") for key in rows[0]]]
    for row in rows:
        lines.append(
            [
                value if key == "method" else "-" if value is None else f"{value:.{_DIGITS.get(key, 2)}f}"
                for key, value in row.items()
            ]
        )
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for name, *figures in lines:
        click.echo("  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]))
    log.info("wrote %s", path)
