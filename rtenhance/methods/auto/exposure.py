"""The light meter of `auto`. Brightness is on 0..1, and the *key* is the mean luma of what holds signal."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtenhance.methods.shared.noise import BLACK, Texture
from rtenhance.methods.shared.numbers import LEVEL, mix, quantile, ramp
from rtkernels.methods.auto.curve import exposed
from rtkernels.runtime.types import Array


@dataclass(frozen=True)
class Tuning:
    """`perf.fit` searches the first four on paired pictures."""

    target: float = 0.435  # the mean luma to reach, in a scene with the usual key
    target_slope: float = -0.07  # against the key, on logarithmic scales: the darkest scenes are aimed higher
    restraint: float = 0.22  # the share of the target that a contrasty scene gives up, or it would wash out
    true_black: float = 0.12  # the darkest parts of a clear scene, as a share of its mean; the rest is veil
    usual_key: float = 15 * LEVEL
    daylight: tuple[float, float] = (55 * LEVEL, 100 * LEVEL)  # keys between which the exposure fades out
    void_ceiling: float = 5 * LEVEL  # nothing brighter is taken to hold no signal
    most_veil: float = 8.0  # in deviations of the scene, so that a bare wall is not taken for fog
    # The pairs below are for a scene whose lit parts have room for more exposure, and for one whose have none.
    shadow: tuple[float, float] = (0.2, 0.28)  # light below this, after the exposure, is missing
    most_lift: tuple[float, float] = (0.55, 0.9)
    shadow_area: tuple[float, float] = (0.15, 0.36)  # shares of the picture; a dark coat is smaller than the first


TUNING = Tuning()
_RANKS = (np.arange(48) + 0.5) / 48
_LOG_GAINS = np.linspace(0, math.log(64), 16)
_GAINS = np.exp(_LOG_GAINS)[:, None]
_CELLS = 1000  # about this many are read


class Reading(NamedTuple):
    log_gain: float
    black: float  # the level that becomes black
    key: float  # above black
    lit: float  # the light of the well-lit parts, above black
    lift: float  # from 0 to 1: how far darker parts are brought up to them
    void: float  # the share of the picture that holds no signal
    toe_share: float  # 0 where what is above black does not start in the camera's toe
    effect: float  # from 0 in daylight to 1


def meter(mean: Array, light: Array, darkest: float, texture: Texture, shadows: float, tuning: Tuning) -> Reading:
    """From maps of mean luma and of the bright-channel light, and the level of the darkest spots."""
    levels, lights = _by_level(mean, light)
    void = _void_share(levels, texture.crushed_share, tuning)
    void_level = min(float(levels[int(0.7 * void * len(levels))]), tuning.void_ceiling) * ramp(void, 0, 0.4)
    levels, lights = levels[int(void * len(levels)) :], lights[int(void * len(levels)) :]
    average, median = float(levels.mean()), float(levels[len(levels) // 2])
    capped = np.minimum(levels, 0.1 + 3 * median)  # a lamp or a caption counts for no more than a bright wall
    key = max(float(capped.mean()), 2 * LEVEL)
    night = 1 - ramp(key, *tuning.daylight)
    night *= night * (3 - 2 * night)

    veil = (darkest - tuning.true_black * average) / (1 - tuning.true_black)
    veil = min(veil, tuning.most_veil * float(capped.std()), 0.85 * key) * ramp(night, 0, 0.2)
    black = max(min(void_level, key / 3), veil)
    toe_share = 1 - max(ramp(void, 0, 0.5), ramp(black / key, 0.15, 0.5))
    contrast = max(ramp(float(levels[int(0.92 * len(levels))]) / median, 2, 8), 1.4 * void)
    wanted = tuning.target * (key / tuning.usual_key) ** tuning.target_slope
    levels, lights = np.maximum(levels - black, 0), np.maximum(lights - black, 1e-4)

    def log_gain_for(ordered: Array, contrast: float) -> float:
        """The mean is taken after the curve."""
        target = mix(average, max(wanted * (1 - tuning.restraint * contrast), average), night)
        results = exposed(ordered[(_RANKS * len(ordered)).astype(int)], _GAINS, 1 - black, toe_share)
        return float(np.interp(target, results.mean(1), _LOG_GAINS)) if night else 0.0

    log_gain, lit = log_gain_for(levels, contrast), quantile(lights, 0.9)
    lift = _lift_for(exposed(lights, math.exp(log_gain), 1 - black, toe_share), lit, tuning) * (1 - void)
    # Shadows are lifted only as far as they stand above the noise.
    signal = float(levels[len(levels) // 5]) / (1.5 * max(texture.noise, LEVEL / 2))
    lift = 1 - max(1 - lift, 1 / max(signal, 1)) ** shadows
    if lift:
        evened = np.sort(levels / (1 - lift + lift * np.minimum(lights / lit, 1)))
        log_gain = log_gain_for(evened, contrast * (1 - lift**3))
    return Reading(
        log_gain, black, max(key - black, LEVEL), lit, lift, void, toe_share, max(night, ramp(lift, 0, 0.6))
    )


def _by_level(mean: Array, light: Array) -> tuple[Array, Array]:
    """Some cells of each map, from the darkest up. Bars around the picture are pure black, and are left out."""
    step = max(1, round((mean.size / _CELLS) ** 0.5))
    levels, lights = mean[::step, ::step].ravel(), light[::step, ::step].ravel()
    order = levels.argsort()
    order = order[min(int(np.count_nonzero(levels < BLACK)), len(order) * 2 // 3) :]
    return levels[order] + 1e-4, lights[order]


def _lift_for(exposed_lights: Array, lit: float, tuning: Tuning) -> float:
    no_room = ramp(lit, 70 * LEVEL, 140 * LEVEL)
    # A soft threshold, so that a wall at about that level does not switch the lift on and off.
    missing = np.minimum(np.maximum(3 - exposed_lights * (2.5 / mix(*tuning.shadow, no_room)), 0), 1)
    return mix(*tuning.most_lift, no_room) * ramp(float(missing.mean()), *tuning.shadow_area)


def _void_share(levels: Array, crushed_share: float, tuning: Tuning) -> float:
    """The share of the picture, from the darkest up, that holds no signal: a black sky, an unlit field.

    Compression has flattened it, or it is featureless and lies far below the lit parts.
    """
    dark = levels[
        : levels.searchsorted(min(0.2 * levels[int(len(levels) * 0.95)], np.float32(tuning.void_ceiling)))
    ]
    featureless = 1 - ramp(quantile(dark, 0.85) - quantile(dark, 0.15), LEVEL, 2 * LEVEL)
    far_below = len(dark) / len(levels)
    # A little of either is ordinary shadow, which is worth lifting.
    crushed = crushed_share * ramp(crushed_share, 0.1, 0.4)
    return min(max(crushed, far_below * ramp(far_below, 0.45, 0.7) * featureless), 0.88)
