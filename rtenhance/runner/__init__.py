"""Running a whole job: a source, a method and some outputs."""

import contextlib
import itertools
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from rtenhance.errors import InputError, UsageError, unknown
from rtenhance.files import check_writable, write_whole
from rtenhance.frame import Footage, Frame
from rtenhance.job import DEFAULT_METHOD, Job
from rtenhance.methods import method_named
from rtenhance.runner.frame_log import FrameLog
from rtenhance.runner.processor import Processor
from rtenhance.runner.report import Meter, Report
from rtenhance.runner.stages import Stages
from rtenhance.settings import checked, settings_of
from rtenhance.sinks import open_sink
from rtenhance.sources import open_source

Name: TypeAlias = str | os.PathLike[str]
Watcher: TypeAlias = Callable[[Footage, Meter], None]


def run(source: Name, output: Name | Sequence[Name] | None = None, **options: Any) -> Report:
    """Do what `rtenhance run` does.

    The keywords are its options, with underscores for dashes, and the method's parameters.
    """
    known = settings_of(Job)
    parameters = {name: options.pop(name) for name in list(options) if name not in known}
    of_method = settings_of(method_named(options.get("method", DEFAULT_METHOD)).parameters_type)
    for name in parameters.keys() - of_method.keys():
        raise unknown("option or parameter", name, [*of_method, *known])
    values = checked(Job, {"source": source, "output": output, **options}, "option")
    return execute(Job(**values, parameters=parameters))


def execute(job: Job, watch: Watcher = lambda footage, meter: None) -> Report:
    """Run a checked job. `watch` is called several times a second."""
    processor = Processor(job)
    with contextlib.ExitStack() as cleanup:
        source = cleanup.enter_context(contextlib.closing(open_source(job)))
        footage = source.footage
        _check_outputs(job, footage)
        sinks = [cleanup.enter_context(contextlib.closing(open_sink(name, footage, job))) for name in job.output]
        frame_log = FrameLog(Path(job.frame_log), job.overwrite) if job.frame_log else None
        if frame_log:
            cleanup.callback(frame_log.close)

        items, early = iter(source), []
        for item in items:
            early.append(item)
            if isinstance(item, Frame):
                processor.warm_up(item.picture)
                break
        else:
            raise InputError(f"{footage.name} has no frame in the chosen stretch; check --start and --duration")
        meter = Meter(float(1 / footage.rate))
        stages = Stages(itertools.chain(early, items), processor, sinks, meter, frame_log, job.frames)
        stages.run(lambda: watch(footage, meter))
        for sink in sinks:
            sink.finish()
        if frame_log:
            frame_log.finish()
        report = _report(footage, processor, meter)
    if job.report:
        write_whole(Path(job.report), report.to_json().encode(), job.overwrite)
    return report


def _check_outputs(job: Job, footage: Footage) -> None:
    records = [name for name in (job.report, job.frame_log) if name]
    for name in records:
        check_writable(Path(name), job.overwrite, footage.files)
    seen = set()
    for name in *job.output, *records:
        if (place := os.path.realpath(name)) in seen:
            raise UsageError(f"{name} is given for two outputs; give each its own name")
        seen.add(place)


def _report(footage: Footage, processor: Processor, meter: Meter) -> Report:
    return Report(
        source=footage.name,
        method=processor.method,
        parameters=processor.parameters,
        frames_in=meter.frames_in,
        frames_out=meter.frames_out,
        dropped=meter.frames_in - meter.frames_out,
        reconnects=0,
        seconds=round(meter.seconds, 3),
        fps=round(meter.fps, 2),
        over_budget=meter.over_budget,
        compile_seconds=round(processor.compile_seconds, 3),
        latency_ms={stage: spans.summary() for stage, spans in meter.spans.items()},
        damage=footage.damage,
    )
