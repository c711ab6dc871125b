import numpy as np
import pytest

from rtenhance.sources.live.reconnecting import LiveClock


@pytest.mark.parametrize("drift", [-2e-4, 2e-4])
def test_the_clock_stays_true_and_smooth_for_a_day(drift, rng):
    clock, true = LiveClock(), np.arange(0, 86400, 1.0)
    arrivals = true + rng.uniform(0, 0.2, len(true))
    placed = np.array(
        [clock.place(500 + moment * (1 + drift), arrived) for moment, arrived in zip(true, arrivals, strict=True)]
    )
    assert abs(placed - true).max() < 1.5 and abs(np.diff(placed) - 1).max() < 0.005


def test_the_clock_ignores_a_camera_whose_time_was_set():
    clock = LiveClock()
    assert [
        clock.place(*pair) for pair in [(100, 7), (101, 8), (5000, 9), (5001, 10), (0, 11), (None, 12)]
    ] == pytest.approx([0, 1, 2, 3, 4, 5])
