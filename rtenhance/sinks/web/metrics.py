"""The run's figures for Prometheus."""

from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from rtenhance.sinks.steering import Steering

_COUNTERS = {
    "frames_in": "Frames read.",
    "frames_out": "Frames handed to the outputs.",
    "dropped": "Frames dropped because a newer one was waiting.",
    "reconnects": "Times the source came back.",
    "over_budget": "Frames whose enhancement took longer than one frame interval.",
}
_QUANTILES = {"p50": "0.5", "p95": "0.95", "p99": "0.99", "max": "1"}


class RunCollector(Collector):
    def __init__(self, steering: Steering) -> None:
        self._steering = steering

    def collect(self) -> Iterator[Metric]:
        state = self._steering.state()
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"rtenhance_{name}", meaning, state[name])
        yield GaugeMetricFamily(
            "rtenhance_connected", "1 while frames arrive.", state["connection"] == "connected"
        )
        yield GaugeMetricFamily("rtenhance_fps", "Frames a second, lately.", state["recent_fps"])
        latency = GaugeMetricFamily("rtenhance_latency_seconds", "Since the start.", labels=["stage", "quantile"])
        for stage, figures in state["latency_ms"].items():
            for name, milliseconds in figures.items():
                latency.add_metric([stage, _QUANTILES[name]], milliseconds / 1000)
        yield latency
