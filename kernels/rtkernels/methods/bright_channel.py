"""The map of light of bright-channel."""

import numpy as np

from rtkernels.maps.box import box_max, box_mean, box_min
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, Vector, load, maximum, reciprocal, store

_FLOOR = 1e-4  # keeps the similarity of two blacks defined


def illumination(value: Array, radius: int, mean_radius: int, weight: float, least: float) -> Array:
    closed = box_min(box_max(value, radius), radius)
    return blend_lights(value, closed, box_mean(closed, mean_radius), weight, least)


def blend_lights(value: Array, closed: Array, mean: Array, weight: float, least: float) -> Array:
    """Illumination of at least `least`, from V, its closing and the closing's wide mean."""
    out = np.empty_like(value)
    _blend_lights(value, closed, mean, weight, least, out)
    return out


@inline
def _similarity(a: Vector, b: Vector) -> Vector:
    return 2.0 * a * b * reciprocal(a * a + b * b)


@kernel
def _blend_lights(value: Array, closed: Array, mean: Array, weight: float, least: float, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(0, out.shape[1], LANES):
            point = maximum(load(value, y, x), _FLOOR)
            bright = maximum(load(closed, y, x) * weight, _FLOOR)
            wide = maximum(load(mean, y, x) * weight, _FLOOR)
            of_bright, of_wide = _similarity(point, bright), _similarity(bright, wide)
            of_point = 1.0 - _similarity(point, wide)
            blended = (of_bright * bright + of_wide * wide + of_point * point) / (of_bright + of_wide + of_point)
            store(out, y, x, maximum(blended, least))
