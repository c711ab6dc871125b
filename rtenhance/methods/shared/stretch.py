"""The stretch of color-fusion and the Retinex baselines: mean ± k deviations onto 0..1."""

from typing import Any

import numpy as np

from rtenhance.config.settings import setting
from rtkernels.runtime.types import Array

_LEAST_DEVIATION = 0.02  # below this a term is flat, and stretching it would show only rounding


def spread_setting() -> Any:
    return setting(
        2.0, "The deviations on each side of the mean that fill the range; fewer give more contrast.", 0.5, 6
    )


def stretches(statistics: Array, spread: float, contrast: Any = 1.0) -> Array:
    """For each term's mean and deviation: a scale, an offset, how far to trust them, and the mean."""
    mean, deviation = statistics.T
    scale = contrast / (2 * spread * np.maximum(deviation, _LEAST_DEVIATION))
    trust = np.clip(2 * deviation / _LEAST_DEVIATION - 1, 0, 1)
    return np.stack([scale, 0.5 - mean * scale, trust, mean], 1).astype(np.float32)
