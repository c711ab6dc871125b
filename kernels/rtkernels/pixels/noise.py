"""Measuring noise in one picture."""

import numpy as np

from rtkernels.pixels.picture import Picture, luma_level, unit_luma
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, magnitude, total

PATCH = 2 * LANES + 1  # pixels across; a patch is three rows high
_DOWN, _ACROSS = 32, 16


def patch_roughness(picture: Picture) -> tuple[Array, Array]:
    """The mean luma and the roughness of evenly spread patches. Of pure noise, roughness is its σ."""
    height, width = picture.size
    level, roughness = np.empty((2, min(_DOWN, height // 3), min(_ACROSS, width // PATCH)), np.float32)
    if level.size:
        _measure(picture, level, roughness)
    return level, roughness


@kernel
def _measure(picture: Picture, level: Array, roughness: Array) -> None:
    # A diagonal difference ignores gradients and upright edges. Its taps are two pixels apart,
    # because demosaicing and compression smooth the noise of direct neighbours together.
    per_sample, (down, across) = 1 / (2 * LANES), level.shape
    for row in range(down):
        for column in range(across):
            y, start = row * picture.main.shape[0] // down, column * picture.main.shape[1] // across
            summed, rough = 0.0, 0.0
            for x in start, start + LANES - 1:
                corner = luma_level(picture, y, x)
                upper = corner - luma_level(picture, y, x + 2)
                lower = luma_level(picture, y + 2, x) - luma_level(picture, y + 2, x + 2)
                summed += total(unit_luma(picture, corner))
                rough += total(magnitude(upper - lower))
            level[row, column] = summed * per_sample
            roughness[row, column] = rough * per_sample * 0.6267 / picture.span  # sqrt(pi / 2) / 2
