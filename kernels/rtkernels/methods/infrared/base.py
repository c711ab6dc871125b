"""The base of a picture: a guided filter over 3×3 cells, in one kernel. `maps/guided.py` explains its lines."""

import numpy as np

from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, MARGIN, Vector, get, load, maximum, put, reciprocal, scratch_rows, splat, store


def base_lines(moments: Array, shift: float, scale: float, edge: float) -> Array:
    """Maps of slope and offset for (value + shift) × scale, from maps of the mean and the mean square."""
    out = np.empty_like(moments)
    _base_lines(moments, shift, scale, edge, scratch_rows(4 * len(out[0]), out.shape[2]), out)
    return out


@inline
def repeat_ends(rows: Array, row: int, width: int) -> None:
    put(rows, row, -LANES, rows[row, MARGIN])
    put(rows, row, width, rows[row, MARGIN + width - 1])


@inline
def _mean(rows: Array, first: int, height: int, y: int, x: int) -> Vector:
    total = splat(0.0)
    for row in first + max(y - 1, 0), first + y, first + min(y + 1, height - 1):
        total += get(rows, row, x - 1) + get(rows, row, x) + get(rows, row, x + 1)
    return total * (1 / 9)


@kernel
def _base_lines(moments: Array, shift: float, scale: float, edge: float, rows: Array, out: Array) -> None:
    _, height, width = moments.shape
    for row in range(2 * height):
        for x in range(0, width, LANES):
            put(rows, row, x, load(moments[row // height], row % height, x))
        repeat_ends(rows, row, width)
    for y in range(height):
        for x in range(0, width, LANES):
            mean = _mean(rows, 0, height, y, x)
            variance = maximum(_mean(rows, height, height, y, x) - mean * mean, 0.0) * (scale * scale)
            rest = reciprocal(variance + edge * edge) * (edge * edge)
            put(rows, 2 * height + y, x, 1.0 - rest)
            put(rows, 3 * height + y, x, (mean + shift) * scale * rest)
        repeat_ends(rows, 2 * height + y, width)
        repeat_ends(rows, 3 * height + y, width)
    for index in range(2):
        for y in range(height):
            for x in range(0, width, LANES):
                store(out[index], y, x, _mean(rows, (2 + index) * height, height, y, x))
