"""Measuring stripes."""

import numpy as np

from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, get, load, magnitude, maximum, put, reciprocal, scratch_rows, splat, store


def column_bends(lines: Array, groups: int, noise: float) -> Array:
    """In each group of lines, how far each column but the two outermost typically lies above the two beside it."""
    out = np.empty((groups, lines.shape[1] - 2), np.float32)
    _column_bends(lines, noise, scratch_rows(1, len(lines) // groups * LANES), out)
    return out


@kernel
def _column_bends(lines: Array, noise: float, strip: Array, out: Array) -> None:
    count = len(lines) // len(out)
    for group in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            typical = splat(0.0)
            for index in range(count):
                y = group * count + index
                put(
                    strip,
                    0,
                    index * LANES,
                    load(lines, y, x + 1) - (load(lines, y, x) + load(lines, y, x + 2)) * 0.5,
                )
            # Weighting each line by its nearness to the last estimate converges on about the median.
            for _ in range(5):
                weighted, weights = splat(0.0), splat(0.0)
                for index in range(count):
                    bend = get(strip, 0, index * LANES)
                    weight = reciprocal(maximum(magnitude(bend - typical), noise))
                    weighted += weight * bend
                    weights += weight
                typical = weighted / weights
            store(out, group, x, typical)
