"""Running a whole job: a source, a method and some outputs."""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from rtenhance.errors import Error, InputError, UsageError, unknown
from rtenhance.files import check_writable, write_whole
from rtenhance.frame import Footage, Frame, Item
from rtenhance.job import Job
from rtenhance.methods import parameter_names
from rtenhance.pipeline_file import make_job
from rtenhance.runner.controls import RunControls
from rtenhance.runner.frame_log import FrameLog
from rtenhance.runner.processor import Processor
from rtenhance.runner.report import Report
from rtenhance.runner.stages import Stages
from rtenhance.settings import settings_of
from rtenhance.sinks import open_sink
from rtenhance.sinks.base import Sink
from rtenhance.sinks.sensor import SensorData, lossless_job
from rtenhance.sources import open_source
from rtenhance.sources.base import Source
from rtenhance.urls import parse_url, shown

Name: TypeAlias = str | os.PathLike[str]
Watcher: TypeAlias = Callable[[RunControls], None]

# How long a live frame may wait: a recording rides out a slow disk, a preview stays current.
_RECORDING_PATIENCE, _PREVIEW_PATIENCE = 0.5, 0.1


def run(
    source: Name | int | None = None,
    output: Name | Sequence[Name] | None = None,
    *,
    stop: threading.Event | None = None,
    **options: Any,
) -> Report:
    """Do what `rtenhance run` does.

    The keywords are its options, with underscores for dashes, and the method's parameters. Setting
    `stop` from another thread ends the run early and completes its outputs.
    """
    return execute(job_from_keywords({"source": source, "output": output, **options}), stop)


def job_from_keywords(keywords: dict[str, Any]) -> Job:
    known = settings_of(Job)
    options = {name: value for name, value in keywords.items() if name in known and value is not None}
    job = make_job(options, {name: value for name, value in keywords.items() if name not in known})
    of_method = parameter_names(job.method)
    for name in job.parameters.keys() - set(of_method):
        raise unknown("option or parameter", name, [*of_method, *known])
    return job


def execute(
    job: Job,
    stop: threading.Event | None = None,
    watch: Watcher = lambda controls: None,
    needs_output: bool = False,
) -> Report:
    """Run a checked job. `watch` is called several times a second."""
    processor = Processor(job)
    with contextlib.ExitStack() as cleanup:
        ending = threading.Event()  # ours, so that the caller's event is never set by us
        source = open_source(job, ending)
        cleanup.callback(source.close)
        footage = source.footage
        controls = RunControls(job, footage, processor, ending)
        _check_outputs(job, footage)
        sinks = _open_sinks(job, controls, cleanup)
        frame_log = FrameLog(Path(job.frame_log), job.overwrite, footage.live) if job.frame_log else None
        if needs_output and not (sinks or job.report or frame_log):
            raise UsageError("nowhere to put the result; add -o OUTPUT, --show or --serve 8080")
        if frame_log:
            cleanup.callback(frame_log.close)

        def tick() -> None:
            if stop and stop.is_set():
                ending.set()
            watch(controls)

        patience = _RECORDING_PATIENCE if job.output or job.keep_raw else _PREVIEW_PATIENCE
        may_drop = footage.live and (job.realtime or not footage.piped)
        stages = Stages(
            _warmed(source, processor),
            processor,
            sinks,
            controls.meter,
            frame_log,
            job.frames,
            patience if may_drop else None,
        )
        try:
            stages.run(ending, tick, footage.live)
        finally:
            stopped = ending.is_set()
            if footage.live or not footage.still:
                ending.set()
            if stages.reader.ident:  # a reader stuck on a silent source is left to time out by itself
                stages.reader.join(1 if footage.live and not footage.files else None)
        if not (controls.meter.frames_out or stopped):
            raise InputError(f"{footage.name} has no frame in the chosen stretch; check --start and --duration")
        _finish([*sinks, *filter(None, [frame_log])])
        report = controls.report()
    if job.report:
        write_whole(Path(job.report), report.to_json().encode(), job.overwrite)
    return report


def _warmed(source: Source, processor: Processor) -> Iterator[Item]:
    """The source's items, with compiling kept out of every frame's latency."""
    if source.footage.live:
        processor.warm_up(source.footage.likely_format, is_guess=True)
    items = iter(source)
    for item in items:
        if isinstance(item, Frame):
            processor.warm_up(item.picture.format.name)
            item.arrived = time.perf_counter()
            yield item
            break
        yield item
    yield from items


def _open_sinks(job: Job, controls: RunControls, cleanup: contextlib.ExitStack) -> list[Sink]:
    footage = controls.footage
    sinks = [
        cleanup.enter_context(contextlib.closing(open_sink(name, footage, job, controls.stop)))
        for name in job.output
    ]
    if job.keep_raw:
        kept = SensorData(open_sink(job.keep_raw, footage, lossless_job(job), controls.stop))
        sinks.append(cleanup.enter_context(contextlib.closing(kept)))
    # Imported here, since most runs need neither and the web server is slow to load.
    if job.serve:
        from rtenhance.sinks.web import WebServer

        sinks.append(cleanup.enter_context(contextlib.closing(WebServer(footage, job, controls))))
    if job.show or (footage.live and not (job.output or job.keep_raw or job.serve or job.report or job.frame_log)):
        from rtenhance.sinks.window import Window

        sinks.append(cleanup.enter_context(contextlib.closing(Window(footage, controls))))
    return sinks


def _finish(outputs: Sequence[Sink | FrameLog]) -> None:
    """One that fails does not keep the others from being completed."""
    errors = []
    for output in outputs:
        try:
            output.finish()
        except Error as error:
            errors.append(error)
    if errors:
        raise errors[0]


def _check_outputs(job: Job, footage: Footage) -> None:
    records = [name for name in (job.report, job.frame_log) if name]
    for name in records:
        check_writable(Path(name), job.overwrite, footage.files)
    seen = set()
    for name in *job.output, *records, *filter(None, [job.keep_raw]):
        if (place := name if parse_url(name) else os.path.realpath(name)) in seen:
            raise UsageError(f"{shown(name)} is given for two outputs; give each its own name")
        seen.add(place)
