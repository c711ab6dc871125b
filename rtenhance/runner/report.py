"""Counts and latencies of a run, in bounded memory."""

import dataclasses
import json
import math
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

from rtenhance.frame import Frame
from rtenhance.version import VERSION

STAGES = "read", "enhance", "write", "total"
_BUCKET = math.log(1.01)


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a run did. `--report` writes these fields as JSON."""

    version: int = 1  # of this format
    rtenhance: str = VERSION
    source: str
    method: str
    parameters: dict[str, Any]
    frames_in: int
    frames_out: int
    dropped: int
    reconnects: int
    seconds: float
    fps: float
    over_budget: int  # frames whose enhancement took longer than one frame interval
    compile_seconds: float
    latency_ms: dict[str, dict[str, float]]
    damage: list[str]

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self), indent=2) + "\n"


class Spans:
    """A histogram whose buckets are 1% wide, so a month of frames takes no more room than a minute."""

    def __init__(self) -> None:
        self._buckets: Counter[int] = Counter()
        self._longest = 0.0

    def add(self, milliseconds: float) -> None:
        milliseconds = max(milliseconds, 0.001)
        self._buckets[math.ceil(math.log(milliseconds) / _BUCKET)] += 1
        self._longest = max(self._longest, milliseconds)

    def summary(self) -> dict[str, float]:
        buckets = sorted(dict(self._buckets).items())  # a copy, as another thread may be adding
        count, figures = sum(number for _, number in buckets), {}
        for percent in 50, 95, 99:
            left, edge = count * percent / 100, 0.0
            for bucket, number in buckets:
                left, edge = left - number, math.exp(bucket * _BUCKET)
                if left <= 0:
                    break
            figures[f"p{percent}"] = round(min(edge, self._longest), 3)
        return figures | {"max": round(self._longest, 3)}


class Meter:
    """The running figures. Each is written by one thread only."""

    def __init__(self, frame_interval: float) -> None:
        self._budget = frame_interval
        self.started = time.perf_counter()
        self.frames_in = self.frames_out = self.over_budget = 0
        self.compile_seconds = 0.0
        self.position = 0.0  # seconds of footage written
        self.spans = {stage: Spans() for stage in STAGES}

    def record(self, frame: Frame, handed_over: float, written: float) -> list[float]:
        """Count a finished frame. Returns its milliseconds in each of STAGES."""
        seconds = frame.read_seconds, frame.enhance_seconds, written - handed_over, handed_over - frame.arrived
        milliseconds = [1000 * span for span in seconds]
        for stage, span in zip(STAGES, milliseconds, strict=True):
            self.spans[stage].add(span)
        self.frames_out += 1
        self.over_budget += frame.enhance_seconds > self._budget
        self.position = frame.time + self._budget
        return milliseconds

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def fps(self) -> float:
        return self.frames_out / self.seconds
