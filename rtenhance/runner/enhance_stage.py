"""The middle stage of a run."""

import dataclasses
import json
import threading
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from rtenhance.config.options import EnhanceOptions, WriteOptions
from rtenhance.enhancer import Enhancer
from rtenhance.errors import UsageError
from rtenhance.media.caption import draw_caption
from rtenhance.media.convert import as_before, convert, side_by_side
from rtenhance.media.frame import Frame
from rtenhance.media.pictures import is_deep_mono
from rtenhance.methods import resolve
from rtenhance.runner.rehearsal import rehearse
from rtenhance.system.bands import usable_cores
from rtenhance.system.children import end_child, start_child


class Choice(NamedTuple):
    method: str
    parameters: dict[str, Any]  # all of them
    enhancer: Enhancer

    def kernels(self, pixel_format: str) -> tuple[Any, ...]:
        """Equal for choices that run the same kernels."""
        values = (value for name, value in self.parameters.items() if name != "region")  # it only picks cells
        switches = (value if isinstance(value, str) else bool(value) for value in values)
        return self.method, pixel_format, *switches


class EnhanceStage:
    def __init__(self, options: EnhanceOptions, writing: WriteOptions) -> None:
        # The codecs need most of the cores; the kernels are limited by memory beyond a few.
        self._threads = options.threads or max(1, min(4, usable_cores() // 4))
        self._writing = writing
        self._asked: tuple[str, Mapping[str, Any]] = options.method, options.parameters
        self._format, self._connection = "", 0
        self.choice = self._choose(*self._asked)
        self.compile_seconds = 0.0
        self._ready: set[tuple[Any, ...]] = set()
        self._switching = threading.Lock()

    @property
    def has_counts(self) -> bool:
        return is_deep_mono(self._format)

    def _choose(self, method: str, parameters: Mapping[str, Any]) -> Choice:
        method, resolved = resolve(method, parameters, is_deep_mono(self._format) if self._format else None)
        complete = dataclasses.asdict(resolved)
        return Choice(method, complete, Enhancer(method, threads=self._threads, **complete))

    def warm_up(self, pixel_format: str, is_guess: bool = False) -> None:
        """Compile or load the kernels for frames of this format, so that no real frame waits for it."""
        if pixel_format != self._format:
            self._format = pixel_format
            try:
                self.choice = self._choose(*self._asked)
            except UsageError:
                self._format = ""
                if not is_guess:
                    raise
            else:
                self._rehearse(self.choice)

    def _rehearse(self, choice: Choice) -> None:
        if (kernels := choice.kernels(self._format)) not in self._ready:
            started = time.perf_counter()
            rehearse(choice.method, choice.parameters, self._format)
            self._ready.add(kernels)
            self.compile_seconds += time.perf_counter() - started

    def switch(self, method: str, parameters: Mapping[str, Any]) -> None:
        """For another thread to call while frames flow."""
        with self._switching:
            choice = self._choose(method, parameters)
            if self._format and choice.kernels(self._format) not in self._ready:
                # Compiling holds the GIL and would cost frames, so a child fills the cache for us.
                child = start_child("runner/rehearsal.py")
                try:
                    child.communicate(json.dumps([choice.method, choice.parameters, self._format]).encode())
                finally:
                    end_child(child)
                self._rehearse(choice)
            self._asked, self.choice = (method, parameters), choice

    def enhance(self, frame: Frame) -> None:
        self.warm_up(frame.av_frame.format.name)
        started, enhancer = time.perf_counter(), self.choice.enhancer
        if frame.connection != self._connection:
            self._connection = frame.connection
            enhancer.reset()
        frame.av_frame = frame.enhanced = enhancer(frame.original)
        if frame.final_size:
            frame.original = convert(frame.original, frame.original.format.name, frame.final_size)
            frame.av_frame = frame.enhanced = convert(frame.enhanced, frame.enhanced.format.name, frame.final_size)
        if self._writing.draw_fields and frame.fields:
            draw_caption(frame.enhanced, [f"{name} {value}" for name, value in frame.fields.items()])
        if self._writing.side_by_side:
            frame.av_frame = side_by_side(as_before(frame.original), frame.enhanced)
        frame.enhance_seconds = time.perf_counter() - started
