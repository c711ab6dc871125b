import dataclasses
import tempfile
from pathlib import Path
from typing import Any

import click

from rtenhance.cli.options import free_name, job_options, read_options
from rtenhance.config.job import Job
from rtenhance.config.settings import Rule, Setting
from rtenhance.errors import UsageError
from rtenhance.system.files import check_writable
from rtenhance.system.log import log

_SCENE = Setting("scene", str, "night", Rule("", choices=("night", "theodolite")))


@click.command(short_help="Make a before/after video of a simulated scene.")
@click.argument("source", required=False)
@click.option(
    "--scene",
    metavar="NAME",
    help="What is simulated: night, or theodolite for an infrared launch.  [default: night]",
)
@job_options(["output", "method", "frames", "overwrite", "report"])
def demo(scene: str | None, **options: Any) -> int:
    """Make a before/after video, demo.mp4, of a simulated scene or of your own SOURCE."""
    given, parameters = read_options(options)
    given.setdefault("output", free_name("demo", ".mp4", "overwrite" in given))
    job = Job.of(given | {"side_by_side": True}, parameters)

    if scene and job.reading.source:
        raise UsageError("--scene simulates a source; leave out either it or SOURCE")
    infrared = _SCENE.check(scene or "night") == "theodolite"

    from rtenhance.cli.display import execute_and_show
    from rtenhance.methods import resolve
    from rtenhance.tools.launch_scene import write_launch_clip
    from rtenhance.tools.night_scene import write_night_clip

    with tempfile.TemporaryDirectory() as folder:
        if not job.reading.source:
            resolve(job.enhancing.method, job.enhancing.parameters, infrared)
            for name in job.writing.output:
                check_writable(Path(name), job.writing.overwrite)
            log.info("rendering a simulated %s", "launch" if infrared else "night scene")
            job = dataclasses.replace(
                job,
                reading=dataclasses.replace(
                    job.reading, source=str(Path(folder, "launch.mkv" if infrared else "night.mp4"))
                ),
            )
            (write_launch_clip if infrared else write_night_clip)(Path(job.reading.source), job.reading.frames)
        status = execute_and_show(job)
    log.info("wrote %s: before on the left, after on the right", " and ".join(job.writing.output))
    return status
