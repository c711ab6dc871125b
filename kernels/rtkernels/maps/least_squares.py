"""Weighted least squares on a map, by the tridiagonal sweeps of fast global smoothing (Min et al. 2014)."""

import numpy as np

from rtkernels.maps.columns import both_ways, write_strip
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, get, load, put, splat

# Each round smooths a quarter as hard as the last, which wipes out the streaks that it left.
ROUNDS = 16 / 21, 4 / 21, 1 / 21


def smooth(target: Array, down: Array, across: Array) -> Array:
    """Nearly minimises Σ (result − target)² + Σ weight × (step to the next cell)².

    `down` and `across` have the map's shape; their last row and last column are ignored.
    """
    weights = down, np.ascontiguousarray(across.T)
    for share in ROUNDS:
        target = both_ways(_sweeps, target, 2, weights, share)
    return target


@kernel
def _sweeps(maps: tuple[Array, Array, Array], strips: Array, weights: tuple[Array, Array], share: float) -> None:
    for index in range(2):
        source = maps[index]
        height = source.shape[0]
        for x in range(0, source.shape[1], LANES):
            # Thomas's algorithm. Carrying 1 − ratio instead of the ratio keeps huge weights exact.
            above, slack, value = splat(0.0), splat(0.0), splat(0.0)
            for y in range(height):
                below = load(weights[index], y, x) * (share if y < height - 1 else 0.0)
                own = 1.0 + above * slack
                inverse = 1.0 / (own + below)
                value = (load(source, y, x) + above * value) * inverse
                put(strips, 0, y * LANES, below * inverse)
                put(strips, 1, y * LANES, value)
                above, slack = below, own * inverse
            for y in range(height - 2, -1, -1):
                value = get(strips, 1, y * LANES) + get(strips, 0, y * LANES) * value
                put(strips, 1, y * LANES, value)
            write_strip(maps[index + 1], x, strips, 1)
