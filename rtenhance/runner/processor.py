"""The middle stage of a run."""

import dataclasses
import time
from typing import Any

import av

from rtenhance.bands import usable_cores
from rtenhance.convert import black_like, side_by_side
from rtenhance.enhancer import Enhancer
from rtenhance.frame import Frame
from rtenhance.job import Job
from rtenhance.methods import parameters_for


class Processor:
    def __init__(self, job: Job) -> None:
        self.method = job.method
        self.parameters: dict[str, Any] = dataclasses.asdict(parameters_for(job.method, job.parameters))
        self.compile_seconds = 0.0
        # The codecs need most of the cores; the kernels are limited by memory beyond a few.
        threads = job.threads or max(1, min(4, usable_cores() // 4))
        self._enhancer = Enhancer(job.method, threads=threads, **self.parameters)
        self._side_by_side = job.side_by_side
        self._ready_for: set[str] = set()

    def warm_up(self, sample: av.VideoFrame) -> None:
        """Compile or load the kernels for frames of this format, so that no real frame waits for it."""
        if sample.format.name not in self._ready_for:
            started, tiny = time.perf_counter(), black_like(sample, 32, 32)
            rehearsal = Enhancer(self.method, **self.parameters)
            for _ in range(2):  # some kernels run only on a frame that has a past
                rehearsal(tiny)
            self._ready_for.add(sample.format.name)
            self.compile_seconds += time.perf_counter() - started

    def process(self, frame: Frame) -> None:
        self.warm_up(frame.picture)
        started = time.perf_counter()
        frame.picture = self._enhancer(frame.picture)
        if self._side_by_side:
            frame.picture = side_by_side(frame.original, frame.picture)
        frame.enhance_seconds = time.perf_counter() - started
