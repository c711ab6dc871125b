"""Gaussian blurs: wide ones on maps, and narrow ones at full size inside other kernels."""

import functools
import math
from typing import Any, TypeAlias

import numpy as np

from rtkernels.maps.columns import Maps, both_ways, write_strip
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, Vector, get, load, put

Weights: TypeAlias = Any  # an array or a tuple


@functools.lru_cache(64)
def half_window(sigma: float, radius: int | None = None) -> Array:
    """The centre's weight and those on one side."""
    weights = np.exp(-0.5 * (np.arange(1 + (radius or math.ceil(3 * sigma))) / sigma) ** 2)
    return np.asarray(weights / (2 * weights.sum() - 1), np.float32)


def narrow_window(sigma: float, radius: int | None = None) -> Weights:
    """As a tuple, whose length is known to the compiler, so that the taps are unrolled."""
    return tuple(half_window(sigma, radius).tolist())


def gaussian(source: Array, sigma: float) -> Array:
    """The map is mirrored at its borders."""
    weights = half_window(sigma)
    return both_ways(_blur, source, 2, weights, spare=2 * len(weights))


def cell_sigma(sigma: float, factor: int) -> float:
    """The σ on a map that blurs like this one at full size, once shrinking and upsampling have added theirs."""
    return math.sqrt(max((sigma / factor) ** 2 - 0.25, 0.01))


@kernel
def _blur(maps: Maps, strips: Array, weights: Array) -> None:
    radius = len(weights) - 1
    for index in range(2):
        source = maps[index]
        height = source.shape[0]
        for x in range(0, source.shape[1], LANES):
            for y in range(-radius, height + radius):
                folded = y if 0 <= y < height else y % (2 * height)
                put(strips, 0, (y + radius) * LANES, load(source, min(folded, 2 * height - 1 - folded), x))
            for y in range(height):
                put(strips, 1, y * LANES, across(strips, 0, (y + radius) * LANES, weights, LANES))
            write_strip(maps[index + 1], x, strips, 1)


@inline
def across(rows: Array, row: int, x: int, weights: Weights, step: int) -> Vector:
    """The blur along a scratch row, whose samples are `step` apart."""
    blurred = get(rows, row, x) * weights[0]
    for tap in range(1, len(weights)):
        blurred += (get(rows, row, x - tap * step) + get(rows, row, x + tap * step)) * weights[tap]
    return blurred


@inline
def down(rows: Array, ring: int, wrap: int, y: int, x: int, weights: Weights) -> Vector:
    """The blur down a ring of scratch rows, in which picture row y is `ring + (y & wrap)`."""
    blurred = get(rows, ring + (y & wrap), x) * weights[0]
    for tap in range(1, len(weights)):
        blurred += (get(rows, ring + (y - tap & wrap), x) + get(rows, ring + (y + tap & wrap), x)) * weights[tap]
    return blurred


def ring_rows(weights: Weights) -> int:
    return 1 << (2 * len(weights) - 2).bit_length()
