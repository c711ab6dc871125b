from pathlib import Path
from typing import Any

import click

from rtenhance.cli.options import job_options, read_options
from rtenhance.config.job import SOURCE_OPTIONS
from rtenhance.runner.jobs import make_job
from rtenhance.system.log import log


@click.command(short_help="Make a calibration file for an infrared sensor.")
@click.argument("scene")
@click.argument("other_scene", required=False)
@click.option("--output", "-o", "path", required=True, metavar="FILE.npz", help="The calibration file to write.")
@job_options([*SOURCE_OPTIONS, "frames", "overwrite"])
def calibrate(scene: str, other_scene: str | None, path: str, **options: Any) -> None:
    """Measure a sensor from a recording of a uniform SCENE, such as a lens cap.

    That evens out the pixels' offsets. A second scene at another temperature evens out their gains too.
    """
    given, _ = read_options(options)
    job = make_job(given | {"source": scene}, {})

    from rtenhance.tools.calibrate import calibrate

    result = calibrate(job, [scene, *filter(None, [other_scene])], Path(path))
    height, width = result.bad.shape
    log.info(
        "wrote %s: %d×%d, %d bad pixels; use it with --set calibration=%s",
        path,
        width,
        height,
        result.bad.sum(),
        path,
    )
