"""What the tone pass of `auto` is told."""

from typing import NamedTuple

import numpy as np

from rtkernels.runtime.types import Array

EDGE = 0.3  # a pixel that differs from its surroundings by this share gets the most local contrast
LEAST_DIVISOR = 0.08

# A curve is 32 straight pieces between these 14-bit levels. They are short in the shadows, where it bends most.
SHADOWS, MIDTONES, PIECE = 512, 3072, 1024
KNOTS = np.r_[0 : SHADOWS : PIECE // 16, SHADOWS : MIDTONES : PIECE // 4, MIDTONES : 17 * PIECE + 1 : PIECE]


class Look(NamedTuple):
    """Levels are on 0..1, and chroma on -0.5..0.5. The defaults change nothing."""

    black: float = 0.0  # taken off luma,
    toe: float = 0.0  # which keeps at least this share of its level
    clarity: float = 0.0
    divisor: float = 1.0  # of a black pixel, before the maps limit it
    divisor_slope: float = 0.0  # 0 switches the local light off
    black_u: float = 0.0  # the colour of black, which is taken off
    black_v: float = 0.0
    black_reach: float = 1.0  # in full at black, and not at all from this level on
    cast_u: float = 0.0  # the colour of the light, for a luma of 1
    cast_v: float = 0.0
    colour_noise: float = 0.0  # colour fades out below this spread of its channels,
    colour_floor: float = 0.0  # and below this luma


class Maps(NamedTuple):
    least: Array  # divisor
    most: Array
    around: Array  # mean luma
