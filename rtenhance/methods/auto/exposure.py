"""The light meter of `auto`, and the tone curve that follows from its reading."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rtenhance.methods.shared.noise import BLACK
from rtenhance.methods.shared.numbers import LEVEL, ramp
from rtkernels.methods.auto.tone import Curve
from rtkernels.runtime.types import Array


@dataclass(frozen=True)
class Tuning:
    """Brightness is on 0..1. `perf.fit` searches the first few on a set of paired pictures."""

    # The *key* is the mean luma of what holds signal. Slopes are against the key, on logarithmic scales.
    target: float = 0.445  # the mean luma to reach, in a scene with the usual key
    target_slope: float = -0.13
    shoulder: float = 0.45  # 0 keeps contrast up to the highlights; more starts to roll off in the shadows
    shoulder_slope: float = -1.2
    colour_knee: float = 17 * LEVEL
    colour_floor: float = 2 * LEVEL
    local_share: float = 0.4  # of the light that comes from the neighbourhood, not from the pixel
    usual_key: float = 15 * LEVEL
    daylight: tuple[float, float] = (55 * LEVEL, 100 * LEVEL)  # keys between which the effect fades out
    contrast: tuple[float, float] = (3.0, 7.0)  # ratios of the lit parts to the median,
    lit: tuple[float, float] = (30 * LEVEL, 70 * LEVEL)  # and their levels, over which a scene becomes contrasty
    contrast_shoulder: float = 1.4
    restraint: float = 0.25  # the share of the target that is given up in a scene that is all void
    void: float = 0.2  # a cell below this share of the lit parts holds no signal,
    void_ceiling: float = 5 * LEVEL  # unless it is above this
    toe: float = 0.7  # as a multiple of the level of the void


TUNING = Tuning()
_RANKS = (np.arange(64) + 0.5) / 64
_LOG_GAINS = np.linspace(0, math.log(256), 16)
_INVERSE_GAINS = np.exp(-_LOG_GAINS)[:, None]


class Reading(NamedTuple):
    log_gain: float  # in the shadows
    shoulder: float
    toe: float  # the level below which black is kept black


def meter(mean: Array, crushed_share: float, tuning: Tuning) -> Reading:
    """Find the curve that takes the mean of what holds signal to its target.

    The mean is taken after the curve, where a lamp or a caption counts for no more than white.
    """
    ordered = np.sort(mean[::2, ::2], axis=None)
    # Bars around the picture are pure black, and say nothing about the light.
    ordered = ordered[min(int(ordered.searchsorted(np.float32(BLACK))), len(ordered) * 2 // 3) :]
    levels = ordered[(_RANKS * len(ordered)).astype(int)].astype(float) + 1e-4
    void = _void_share(levels, crushed_share, tuning)
    weights = np.minimum(np.maximum((_RANKS - void) * 20 + 1, 0), 1)
    weights /= weights.sum()
    key = max(float(np.minimum(levels, 0.1 + 3 * levels[len(levels) // 2]) @ weights), 2 * LEVEL)

    darkness = key / tuning.usual_key
    shoulder = min(tuning.shoulder * darkness**tuning.shoulder_slope, 2.0)
    # Where lit parts stand far above the rest, roll off earlier and aim lower, or they would wash out.
    lit, median = levels[int(len(levels) * 0.92)], int(len(levels) * (0.5 + void / 2))
    contrast = ramp(float(lit / levels[median]), *tuning.contrast) * ramp(float(lit), *tuning.lit)
    shoulder = max(shoulder, tuning.contrast_shoulder * contrast)
    target = tuning.target * darkness**tuning.target_slope * (1 - tuning.restraint * max(contrast / 2, void))
    c0, c1, c2 = _coefficients(_INVERSE_GAINS, shoulder, np.minimum)
    results = levels / np.sqrt(c0 + levels * (c1 + levels * c2))
    # A large window meets the target all by itself, so the median has a lower target of its own.
    log_gain = float(
        max(
            np.interp(target, results @ weights, _LOG_GAINS), np.interp(target / 2, results[:, median], _LOG_GAINS)
        )
    )
    night = 1 - ramp(key, *tuning.daylight)
    void_level = min(float(levels[int(void * 0.6 * len(levels))]), tuning.void_ceiling, key / 3)
    return Reading(
        log_gain * night * night * (3 - 2 * night), shoulder, tuning.toe * void_level * ramp(void, 0, 0.5)
    )


def _void_share(levels: Array, crushed_share: float, tuning: Tuning) -> float:
    """The share of the picture, from the darkest up, that holds no signal: a black sky, an unlit field."""
    limit = min(tuning.void * float(levels[int(len(levels) * 0.95)]), tuning.void_ceiling)
    far_below = float(np.searchsorted(levels, limit)) / len(levels)
    # A little of either is ordinary shadow, which is worth lifting.
    return min(max(crushed_share * ramp(crushed_share, 0.1, 0.4), far_below * ramp(far_below, 0.45, 0.7)), 0.88)


def _coefficients(inverse_gain: Any, shoulder: float, least: Any = min) -> tuple[Any, Any, Any]:
    """They add up to 1, which leaves white where it is."""
    c0 = inverse_gain * inverse_gain
    c1 = least(2 * shoulder * (inverse_gain - c0), 1 - c0)
    return c0, c1, 1 - c0 - c1


def curve_for(gain: float, reading: Reading, saturation: float, tuning: Tuning) -> Curve:
    c0, c1, c2 = _coefficients(1 / gain, reading.shoulder)
    return Curve(
        c0,
        c1,
        c2,
        tuning.local_share,
        reading.toe * (1 - 1 / gain),
        tuning.colour_floor,
        tuning.colour_knee,
        saturation,
    )
