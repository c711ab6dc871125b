"""Spot readings for the light meter."""

import numpy as np

from rtkernels.pixels.picture import Picture, luma_level, read_chroma, unit_luma
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, evens, odds, splat, store

SIDE = 4  # of a spot, in pixels
_DOWN, _ACROSS = 32, 12


def spots(picture: Picture) -> Array:
    """Rows of Y, U and V, with a column for each spot. Spots are spread evenly, in runs of four."""
    height, width = picture.size
    down, across = min(_DOWN, -(-height // SIDE)), min(_ACROSS, -(-width // LANES))
    found = np.empty((3, down * across * LANES // SIDE), np.float32)
    _spots(picture, down, across, found)
    return found


@kernel
def _spots(picture: Picture, down: int, across: int, found: Array) -> None:
    height, width = picture.main.shape[:2]
    for row in range(down):
        top = row * height // down
        for column in range(across):
            x, lumas, us, vs = (column * width // across) & -2, splat(0.0), splat(0.0), splat(0.0)
            for y in range(top, top + SIDE):
                u, v = read_chroma(picture, min(y, height - 1), x)
                lumas += unit_luma(picture, luma_level(picture, min(y, height - 1), x))
                us, vs = us + u, vs + v
            for index, sums in enumerate((lumas, us, vs)):
                for _ in range(2):
                    sums = evens(sums, sums) + odds(sums, sums)
                # The lanes beyond the first four are overwritten by the next run.
                store(found, index, (row * across + column) * (LANES // SIDE), sums * (1 / SIDE**2))
