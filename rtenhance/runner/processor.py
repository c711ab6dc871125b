"""The middle stage of a run."""

import dataclasses
import json
import threading
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from rtenhance.bands import usable_cores
from rtenhance.children import end_child, start_child
from rtenhance.convert import side_by_side
from rtenhance.enhancer import Enhancer
from rtenhance.frame import Frame
from rtenhance.job import Job
from rtenhance.methods import parameters_for
from rtenhance.runner.rehearsal import rehearse


class Choice(NamedTuple):
    method: str
    parameters: dict[str, Any]  # all of them
    enhancer: Enhancer

    def kernels(self, pixel_format: str) -> tuple[Any, ...]:
        """Equal for choices that run the same kernels."""
        switches = (value if isinstance(value, str) else bool(value) for value in self.parameters.values())
        return self.method, pixel_format, *switches


class Processor:
    def __init__(self, job: Job) -> None:
        # The codecs need most of the cores; the kernels are limited by memory beyond a few.
        self._threads = job.threads or max(1, min(4, usable_cores() // 4))
        self._side_by_side = job.side_by_side
        self.choice = self._choose(job.method, job.parameters)
        self.compile_seconds = 0.0
        self._ready: set[tuple[Any, ...]] = set()
        self._format, self._connection = "", 0
        self._switching = threading.Lock()

    def _choose(self, method: str, parameters: Mapping[str, Any]) -> Choice:
        complete = dataclasses.asdict(parameters_for(method, parameters))
        return Choice(method, complete, Enhancer(method, threads=self._threads, **complete))

    def warm_up(self, pixel_format: str, choice: Choice | None = None) -> None:
        """Compile or load the kernels for frames of this format, so that no real frame waits for it."""
        self._format, choice = pixel_format, choice or self.choice
        if choice.kernels(pixel_format) not in self._ready:
            started = time.perf_counter()
            rehearse(choice.method, choice.parameters, pixel_format)
            self._ready.add(choice.kernels(pixel_format))
            self.compile_seconds += time.perf_counter() - started

    def switch(self, method: str, parameters: Mapping[str, Any]) -> None:
        """For another thread to call while frames flow."""
        with self._switching:
            choice = self._choose(method, parameters)
            if choice.kernels(self._format) not in self._ready:
                # Compiling holds the GIL and would cost frames, so a child fills the cache for us.
                child = start_child("runner/rehearsal.py")
                try:
                    child.communicate(json.dumps([method, choice.parameters, self._format]).encode())
                finally:
                    end_child(child)
                self.warm_up(self._format, choice)
            self.choice = choice

    def process(self, frame: Frame) -> None:
        if frame.picture.format.name != self._format:
            self.warm_up(frame.picture.format.name)
        started, enhancer = time.perf_counter(), self.choice.enhancer
        if frame.connection != self._connection:
            self._connection = frame.connection
            enhancer.reset()
        frame.picture = frame.enhanced = enhancer(frame.original)
        if self._side_by_side:
            frame.picture = side_by_side(frame.original, frame.enhanced)
        frame.enhance_seconds = time.perf_counter() - started
