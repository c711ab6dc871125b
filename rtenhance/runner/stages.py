"""Reading, enhancing and writing, overlapped on three threads."""

import threading
import time
from collections.abc import Callable, Iterable, Sequence

from rtenhance.frame import Frame, Item
from rtenhance.runner.channel import Channel
from rtenhance.runner.frame_log import FrameLog
from rtenhance.runner.processor import Processor
from rtenhance.runner.report import Meter
from rtenhance.sinks.base import Sink

_QUEUED_FRAMES = 3
_TICK = 0.1


class Stages:
    def __init__(
        self,
        items: Iterable[Item],
        processor: Processor,
        sinks: Sequence[Sink],
        meter: Meter,
        frame_log: FrameLog | None = None,
        most_frames: int | None = None,
    ) -> None:
        self._items, self._processor, self._sinks = items, processor, sinks
        self._meter, self._frame_log, self._most_frames = meter, frame_log, most_frames
        self._decoded, self._enhanced = Channel(_QUEUED_FRAMES), Channel(_QUEUED_FRAMES)
        self._errors: list[BaseException] = []

    def run(self, tick: Callable[[], None]) -> None:
        """Return when all is written, calling `tick` meanwhile. A worker's error is raised here."""
        workers = [
            threading.Thread(target=self._guard, args=(stage,), name=f"rtenhance{stage.__name__}", daemon=True)
            for stage in (self._read, self._enhance, self._write)
        ]
        try:
            for worker in workers:
                worker.start()
            while workers[-1].is_alive():
                workers[-1].join(_TICK)
                tick()
        finally:
            self._cancel()
            for worker in workers:
                if worker.ident:
                    worker.join()
        if self._errors:
            raise self._errors[0]

    def _guard(self, stage: Callable[[], None]) -> None:
        try:
            stage()
        except BaseException as error:
            self._errors.append(error)
            self._cancel()

    def _cancel(self) -> None:
        self._decoded.close(discard=True)
        self._enhanced.close(discard=True)

    def _read(self) -> None:
        asked = time.perf_counter()
        for item in self._items:
            if isinstance(item, Frame):
                item.arrived = item.arrived or asked
                item.read_seconds = time.perf_counter() - item.arrived
                self._meter.frames_in += 1
            if not self._decoded.put(item) or self._meter.frames_in == self._most_frames:
                break
            if isinstance(item, Frame):
                asked = time.perf_counter()
        self._decoded.close()

    def _enhance(self) -> None:
        for item in self._decoded:
            if isinstance(item, Frame):
                self._processor.process(item)
            self._enhanced.put(item)
        self._enhanced.close()

    def _write(self) -> None:
        for item in self._enhanced:
            handed_over = time.perf_counter()
            for sink in self._sinks:
                sink.write(item)
            if isinstance(item, Frame):
                spans = self._meter.record(item, handed_over, time.perf_counter())
                if self._frame_log:
                    self._frame_log.add(self._meter.frames_out, item.time, spans)
