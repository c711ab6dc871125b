"""The three-way fusion of the bright-channel method."""

import numpy as np

from rtkernels.jit import inline, kernel
from rtkernels.simd import LANES, Array, Vector, load, maximum, reciprocal, store

_FLOOR = 1e-4  # keeps the similarity of two blacks defined


def fuse(value: Array, closed: Array, mean: Array, weight: float, least: float) -> Array:
    """Illumination of at least `least`, from V, its closing and the closing's wide mean."""
    out = np.empty_like(value)
    _fuse(value, closed, mean, weight, least, out)
    return out


@inline
def _similarity(a: Vector, b: Vector) -> Vector:
    return 2.0 * a * b * reciprocal(a * a + b * b)


@kernel
def _fuse(value: Array, closed: Array, mean: Array, weight: float, least: float, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(0, out.shape[1], LANES):
            point = maximum(load(value, y, x), _FLOOR)
            bright = maximum(load(closed, y, x) * weight, _FLOOR)
            wide = maximum(load(mean, y, x) * weight, _FLOOR)
            of_bright, of_wide = _similarity(point, bright), _similarity(bright, wide)
            of_point = 1.0 - _similarity(point, wide)
            fused = (of_bright * bright + of_wide * wide + of_point * point) / (of_bright + of_wide + of_point)
            store(out, y, x, maximum(fused, least))
