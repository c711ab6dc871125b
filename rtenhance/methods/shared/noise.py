"""Measuring noise: in one picture, and from frame to frame. Levels and σ are on 0..1."""

import math
from typing import NamedTuple

import numpy as np

from rtenhance.methods.shared.numbers import LEVEL, quantile
from rtkernels.pixels.noise import patch_roughness
from rtkernels.pixels.picture import Picture
from rtkernels.runtime.types import Array

BLACK = 0.3 * LEVEL
_CLIPPED = 0.9


class Texture(NamedTuple):
    """σ is measured in the darker and in the brighter half of the picture."""

    dark_level: float
    noise: float
    bright_level: float
    bright_noise: float
    crushed_share: float  # of the picture that is dark and has lost even its noise to compression
    step: float  # of its rounding


def measure_texture(picture: Picture) -> Texture:
    patches, step = patch_roughness(picture).reshape(3, -1), _step_of(picture)
    patches = patches[:, (patches[0] > BLACK) & (patches[0] < _CLIPPED)]
    if patches.shape[1] < 2:
        return Texture(0.0, 0.0, 1.0, 0.0, 0.0, step)
    patches = patches[:, patches[0].argsort()]
    crushed = np.count_nonzero((patches[0] < 8 * LEVEL) & (patches[1] < 0.15 * step)) / patches.shape[1]
    middle = patches.shape[1] // 2
    (dark_level, dark), (bright_level, bright) = _smoothest(patches[:, :middle]), _smoothest(patches[:, middle:])
    # Noise grows no faster than the root of the light, and hardly falls; the rest is texture.
    dark = min(dark, 1.3 * bright)
    bright = min(max(bright, dark), dark * math.sqrt(bright_level / dark_level))
    return Texture(dark_level, dark, bright_level, bright, float(crushed), step)


def _step_of(picture: Picture) -> float:
    """Of its rounding, which is coarser than its depth if it was made from a shallower picture."""
    some = picture.main[::64]
    if picture.top == 255 or (some >> 8 == some & 255).all():  # stretching 8 bits to 16 repeats them
        return LEVEL
    bits = int(np.bitwise_or.reduce(some, axis=None))
    return min(max(bits & -bits, 1) / picture.top, LEVEL)


def _smoothest(patches: Array) -> tuple[float, float]:
    """The level and the σ of the patches that hold little but noise."""
    chosen = (patches[1] + patches[2]).argsort()[: patches.shape[1] // 6 + 1]
    level, near, far = patches[:, chosen].mean(1).tolist()
    # What grows with distance is texture, and some of it is in the nearer figure too.
    variance = max(near**2 - 0.5 * max(far**2 - near**2, 0), 0.4 * near**2)
    return level, 1.2 * math.sqrt(variance)  # the factor undoes picking the smoothest


class Change(NamedTuple):
    """How frames differ from their past."""

    share: float  # of the noise in `Texture` that is new in each frame. The rest is texture, or is repeated.
    flicker: float  # σ of the typical tile, which sees the blotches of compression where there is no grain


def measure_change(levels: Array, changes: Array, texture: Texture) -> Change:
    """From the mean level and the mean change of tiles. Those that change most hold motion."""
    inside = (levels > BLACK) & (levels < _CLIPPED)
    if not inside.any():
        return Change(1.0, 0.0)
    sigmas = changes[inside] / 0.82  # the mean of |noise| is 0.8 σ, and the past has a little noise of its own
    expected = np.interp(
        levels[inside], (texture.dark_level, texture.bright_level), (texture.noise, texture.bright_noise)
    )
    return Change(min(quantile(sigmas / (expected + 1e-6), 0.2), 1.3), quantile(sigmas, 0.5))
