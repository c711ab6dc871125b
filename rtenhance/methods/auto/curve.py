"""The curve of a longer exposure."""

from typing import Any

import numpy as np

from rtkernels.runtime.types import Array

# Cameras encode light with about a square root, which is straight near black: its *toe*. Undoing a longer toe
# than is put back keeps dark colours from coming out too strong.
TOE_IN, TOE_OUT = 0.055, 0.03
_COLOUR_KEPT = 0.7  # the least share of its saturation that a highlight keeps
_COLOUR_TOE = 0.003  # colour is halved at this level, since noise has added to it


def exposed(level: Any, gain: Any, white: float = 1.0, toe_share: float = 1.0) -> Any:
    """What `level`, a number or an array, becomes with gain² times the light. `white` becomes 1."""
    toe_in = toe_share * TOE_IN
    toe_out = toe_share * (TOE_OUT + (TOE_IN - TOE_OUT) / gain)  # so that a gain of 1 changes nothing
    scale = gain * gain * (1 + 2 * toe_out) / (1 + 2 * toe_in)

    def unbent(level: Any) -> Any:
        return (level * (level + 2 * toe_in) * scale + toe_out * toe_out) ** 0.5 - toe_out

    # Above a knee the curve bends over, to reach white at white. More gain leaves more to fit in above it.
    knee, result = 0.38 + 0.85 / (gain + 1), unbent(level / white)
    over, bend = (result - knee) * (result > knee), 1 / (1 - knee) - 1 / (unbent(1.0) - knee)
    return result - over + over / (1 + bend * over)


def colour_gains(levels: Array, curve: Array, effect: float) -> Array:
    """How far the curve spreads R, G and B apart at each level: its slope, unless that would bleach them."""
    slopes = (curve[1:] - curve[:-1]) / (levels[1:] - levels[:-1])
    slopes = np.concatenate([slopes[:1], (slopes[:-1] + slopes[1:]) / 2, slopes[-1:]])
    gains = np.maximum(slopes, _COLOUR_KEPT * curve / (levels + TOE_OUT))
    return np.asarray(gains * (levels + 1e-6) / (levels + (1e-6 + _COLOUR_TOE * effect)))
