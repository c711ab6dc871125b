"""The curve of a longer exposure."""

from typing import Any

import numpy as np

from rtkernels.runtime.types import Array

# Cameras encode light with about a square root, which is straight near black: its *toe*. Undoing a longer toe
# than is put back keeps dark colours from coming out too strong.
TOE_IN, TOE_OUT = 0.055, 0.03
_COLOUR_KEPT = 0.7  # the least share of its saturation that a highlight keeps


def exposed(level: Any, gain: Any, white: float = 1.0, toe_share: float = 1.0) -> Array:
    """What `level` becomes with gain² times the light. `white` is the level that becomes 1."""
    toe_in = toe_share * TOE_IN
    toe_out = toe_share * (TOE_OUT + (TOE_IN - TOE_OUT) / gain)  # so that a gain of 1 changes nothing
    scale = gain * gain * (1 + 2 * toe_out) / (1 + 2 * toe_in)

    def unbent(level: Any) -> Any:
        return np.sqrt(level * (level + 2 * toe_in) * scale + toe_out * toe_out) - toe_out

    # Above a knee the curve bends over, to reach white at white. More gain leaves more to fit in above it.
    knee, result = 0.38 + 0.85 / (gain + 1), unbent(level / white)
    over, bend = np.maximum(result - knee, 0), 1 / (1 - knee) - 1 / (unbent(1.0) - knee)
    return np.asarray(result - over + over / (1 + bend * over))


def for_colour(levels: Array, curve: Array) -> Array:
    """The curve that spreads R, G and B apart. Where `curve` is flat, it would bleach them."""
    least_steps = _COLOUR_KEPT * curve[1:] / (levels[1:] + TOE_OUT) * (levels[1:] - levels[:-1])
    return np.concatenate([[0], np.maximum(curve[1:] - curve[:-1], least_steps).cumsum()])
