"""A run whose output is the caller's loop."""

import contextlib
import os
import queue
import sys
import threading
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

from rtenhance.config.job import Job
from rtenhance.enhancer import ORDER
from rtenhance.media.convert import convert
from rtenhance.media.frame import Frame, Item
from rtenhance.media.pictures import planes_of
from rtenhance.runner.jobs import job_from_keywords
from rtenhance.runner.run import execute
from rtenhance.system.log import log
from rtkernels.runtime.types import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class EnhancedFrame:
    image: Array  # H×W×3 of uint8, or of uint16 for `infrared` with `depth=16`
    time: float  # seconds from the first frame of the source
    number: int  # at the source, from 1
    fields: dict[str, float]


def frames(
    source: str | os.PathLike[str] | int | None = None, *, order: str = "bgr", **options: Any
) -> Generator[EnhancedFrame, None, None]:
    """The enhanced frames of any source. The keywords are the options of `run`.

    A file waits for the loop; a live source drops what the loop is too slow for. Leaving the loop ends the run.
    """
    return _frames(job_from_keywords({"source": source, **options}), ORDER.check(order))


class _Handover:
    def __init__(self, job: Job, order: str, stop: threading.Event) -> None:
        deep = str(job.enhancing.parameters.get("depth")) == "16"
        self._format, self._start, self._stop = order + ("48le" if deep else "24"), job.reading.start or 0, stop
        self.queue = queue.Queue[EnhancedFrame | BaseException | None](1)

    def put(self, item: EnhancedFrame | BaseException | None) -> None:
        while not self._stop.is_set():
            with contextlib.suppress(queue.Full):
                return self.queue.put(item, timeout=0.1)
        return None

    def write(self, item: Item) -> None:
        if isinstance(item, Frame):
            image = planes_of(convert(item.av_frame, self._format))[0].copy()
            self.put(
                EnhancedFrame(image=image, time=self._start + item.time, number=item.number, fields=item.fields)
            )

    def finish(self) -> None:
        pass

    def close(self) -> None:
        pass


def _frames(job: Job, order: str) -> Generator[EnhancedFrame, None, None]:
    stop = threading.Event()
    handover = _Handover(job, order, stop)

    def work() -> None:
        try:
            execute(job, stop, own_sink=handover)
            handover.put(None)
        except BaseException as error:
            handover.put(error)
            if stop.is_set():
                log.warning("%s", error)

    thread = threading.Thread(target=work, name="rtenhance-frames", daemon=True)
    thread.start()
    try:
        while (item := handover.queue.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        stop.set()
        if not sys.is_finalizing():
            thread.join()
