"""From the meter's reading and the user's parameters to curves. With x the input level, on 0..1:

y     = (x − black) / (1 − black), and a short straight line below the black point
E     = gain × √(y² + 2 toe (gain − 1) y), a longer exposure in linear light
tone  = softmin(E, y + shoulder × (1 − y)^(1 / shoulder)), which levels off and then joins the input
slope = E' × tone / E, with which detail keeps the contrast that E gives it; `clarity` adds to it
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rtenhance.methods.auto.parameters import Parameters
from rtenhance.methods.auto.tuning import Tuning
from rtenhance.methods.shared.numbers import LEVEL, mix, ramp
from rtkernels.methods.auto.look import KNOTS, MOST_COLOUR, MOST_SLOPE
from rtkernels.runtime.types import Array

_MOST_GAIN = 64.0


class Exposure(NamedTuple):
    """The meter's reading."""

    log_gain: float
    black: float  # the level that becomes black
    toe: float
    shoulder: float
    flatness: float  # from 0 to 1: how much contrast a veil or the shoulder has cost
    median: float  # of the levels that were metered
    void: float  # from 0 to 1: how surely much of the picture holds no signal
    effect: float  # from 0 in daylight to 1


def exposed(level: Any, gain: float, toe: float) -> Any:
    """E, of a number or an array."""
    return gain * (level * (level + 2 * toe * (gain - 1))) ** 0.5


def gain_for(level: float, wanted: float, black: float, toe: float) -> float:
    """The gain, from 1 up, with which E takes `level` to `wanted`."""
    level = max(level - black, 1e-4) / (1 - black)
    gain = min(max(wanted / level, 1), _MOST_GAIN)
    for _ in range(8):  # E grows with a power of the gain between 1 and 1.5, so this closes in
        gain = min(max(gain * (wanted / exposed(level, gain, toe)) ** 0.7, 1), _MOST_GAIN)
    return gain


def allowance(p: Parameters) -> float:
    """0 where the parameters switch the whole effect off."""
    return min(p.strength, 1) * ramp(p.max_gain, 1, 2)


def curves_for(exposure: Exposure, p: Parameters, span: float, tuning: Tuning) -> Array:
    """For `Look`, of a picture that has this span at 14 bits."""
    x, gain = KNOTS / span + 1e-7, math.exp(exposure.log_gain * p.strength)
    black, effect = exposure.black * allowance(p), exposure.effect * allowance(p)
    below_black = min(tuning.new_black / max(exposed(black, gain, exposure.toe), LEVEL), 0.5)
    y = np.maximum((x - black) / (1 - black), x * below_black)
    plain = exposed(y, gain, exposure.toe)
    room = exposure.shoulder * np.maximum(1 - y, 1e-3) ** (1 / exposure.shoulder)
    lift = (np.maximum(plain - y, 1e-9) ** -tuning.knee + room**-tuning.knee) ** (-1 / tuning.knee)
    tone = np.minimum(y + lift, x * p.max_gain)
    slope = _slopes(plain, x) * tone / plain
    clarity = effect * p.clarity * mix(*tuning.clarity, exposure.flatness)
    # A colour's other channels lie below V, where E is steeper.
    colour = mix(slope, np.maximum(tone / x, slope), tuning.vividness) * (tone / plain) ** tuning.bleach
    colour = np.maximum(colour, np.minimum(slope, 1))
    # Below the black point the curve is flat, but what stands out of the black must get its full gain.
    steepest = int(slope.argmax())
    slope[:steepest] = slope[steepest]
    slope = np.minimum(slope * (1 + clarity * np.maximum(1 - tone, 0)), min(p.max_gain, MOST_SLOPE))
    return np.array([tone, np.minimum(colour, MOST_COLOUR), slope], np.float32)


def _slopes(values: Array, x: Array) -> Array:
    """At each knot, the mean of those of its pieces."""
    pieces = (values[1:] - values[:-1]) / (x[1:] - x[:-1])
    return np.concatenate([pieces[:1], (pieces[1:] + pieces[:-1]) / 2, pieces[-1:]])
