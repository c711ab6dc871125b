"""Measuring the noise of a picture."""

from typing import NamedTuple

import numpy as np

from rtenhance.methods.shared.numbers import LEVEL, quantile
from rtkernels.pixels.noise import patch_roughness
from rtkernels.pixels.picture import Picture

BLACK = 0.3 * LEVEL


class Texture(NamedTuple):
    noise: float  # σ of luma
    crushed_share: float  # of the picture that is dark and has lost even its noise to compression


def measure_texture(picture: Picture) -> Texture:
    level, roughness = patch_roughness(picture)
    roughness_inside = roughness[(level > BLACK) & (level < 0.9)]
    crushed = (level > BLACK) & (level < 8 * LEVEL) & (roughness < 0.15 / picture.top)
    # The smoothest patches hold only noise, unless they are clipped. The factor undoes picking the low ones.
    return Texture(
        1.35 * quantile(roughness_inside, 0.05), np.count_nonzero(crushed) / max(roughness_inside.size, 1)
    )
