"""The curve of a longer exposure."""

from typing import Any, NamedTuple

import numpy as np

from rtkernels.methods.auto.look import KNOTS
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array

# Cameras encode light with about a square root, which is straight near black: its *toe*. Undoing a longer toe
# than is put back keeps dark colours from coming out too strong.
TOE_IN, TOE_OUT = 0.055, 0.03
COLOUR_KEPT = 0.7  # the least share of its saturation that a highlight keeps
COLOUR_TOE = 0.003  # colour is halved at this level, since noise has added to it


class Exposure(NamedTuple):
    gain: float
    white: float
    toe_share: float
    most_gain: float  # of any level
    effect: float  # from 0 in daylight to 1
    saturation: float


@inline
def _unbent(level: Any, scale: Any, toe_in: float, toe_out: Any) -> Any:
    return (level * (level + 2 * toe_in) * scale + toe_out * toe_out) ** 0.5 - toe_out


@inline
def exposed(level: Any, gain: Any, white: float, toe_share: float) -> Any:
    """What `level`, a number or an array, becomes with gain² times the light. `white` becomes 1."""
    toe_in = toe_share * TOE_IN
    toe_out = toe_share * (TOE_OUT + (TOE_IN - TOE_OUT) / gain)  # so that a gain of 1 changes nothing
    scale = gain * gain * (1 + 2 * toe_out) / (1 + 2 * toe_in)
    # Above a knee the curve bends over, to reach white at white. More gain leaves more to fit in above it.
    knee, result = 0.38 + 0.85 / (gain + 1), _unbent(level / white, scale, toe_in, toe_out)
    bend = 1 / (1 - knee) - 1 / (_unbent(1.0, scale, toe_in, toe_out) - knee)
    over = (result - knee) * (result > knee)
    return result - over + over / (1 + bend * over)


def curves_for(exposure: Exposure, span: float) -> Array:
    """For `tone`, whose clean picture has this span."""
    curves = np.empty((2, len(KNOTS)), np.float32)
    _curves(exposure, KNOTS, span, curves)
    return curves


@kernel
def _curves(exposure: Exposure, knots: Array, span: float, out: Array) -> None:
    gain, white, toe_share, most_gain, effect, saturation = exposure
    for knot in range(len(knots)):
        out[0, knot] = min(exposed(knots[knot] / span, gain, white, toe_share), knots[knot] / span * most_gain)
    # The curve's slope is how far it spreads R, G and B apart. Where it is flat, that would bleach them.
    for knot in range(len(knots)):
        level, slope = knots[knot] / span + 1e-6, 0.0
        for piece in max(knot - 1, 0), min(knot, len(knots) - 2):
            slope += (out[0, piece + 1] - out[0, piece]) / (knots[piece + 1] - knots[piece]) * span / 2
        slope = max(slope, COLOUR_KEPT * out[0, knot] / (level + TOE_OUT))
        out[1, knot] = slope * saturation * level / (level + COLOUR_TOE * effect)
