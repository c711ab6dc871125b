"""Resampling a float plane along a field of vectors, for stills."""

import math

import numpy as np

from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array


def remap(plane: Array, down: Array, across: Array) -> Array:
    """Bicubic samples at (y + down, x + across), each between its four nearest pixels. Edges repeat."""
    out = np.empty(down.shape, np.float32)
    _remap(plane, down, across, out)
    return out


@inline
def _weights(share: float) -> tuple[float, float, float, float]:
    """Keys's."""
    bend, third = -0.75 * share * (1 - share), share * (0.75 + share * (1.5 - 1.25 * share))
    return bend * (1 - share), 1 - third - bend, third, bend * share


@kernel
def _remap(plane: Array, down: Array, across: Array, out: Array) -> None:
    last_y, last_x = plane.shape[0] - 1, plane.shape[1] - 1
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            dy, dx = math.floor(down[y, x]), math.floor(across[y, x])
            by_y, by_x = _weights(down[y, x] - dy), _weights(across[y, x] - dx)
            value, least, most = 0.0, 1e30, -1e30
            for row in range(4):
                for column in range(4):
                    sample = plane[min(max(y + dy + row - 1, 0), last_y), min(max(x + dx + column - 1, 0), last_x)]
                    value += by_y[row] * by_x[column] * sample
                    if 0 < row < 3 and 0 < column < 3:
                        least, most = min(least, sample), max(most, sample)
            out[y, x] = min(max(value, least), most)
