"""Bilinear upsampling of a map, one full-size row at a time, inside other kernels.

A map takes `SLOT` scratch rows. Its rows are widened once, and blended in the caller's loop.
"""

from rtkernels.runtime.jit import inline
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, Vector, get, lane_numbers, put, splat

SLOT = 3
_UPPER, _STEP, _LOWER = range(SLOT)


@inline
def _widen(small: Array, y: int, factor: int, rows: Array, row: int) -> None:
    """Each cell paints from its centre to the next one's; what it paints beyond is overwritten."""
    half, last = factor >> 1, small.shape[1] - 1
    step = splat(1 / factor)
    ramp = (lane_numbers() + (half + 0.5 - 0.5 * factor)) * step
    for x in range(0, half, LANES):
        put(rows, row, x, small[y, 0])
    if factor <= LANES:
        left = splat(small[y, 0])
        for cell in range(last):
            right = splat(small[y, cell + 1])
            put(rows, row, half + cell * factor, left + (right - left) * ramp)
            left = right
    else:
        for cell in range(last):
            left, right = splat(small[y, cell]), splat(small[y, cell + 1])
            for x in range(0, factor, LANES):
                put(rows, row, half + cell * factor + x, left + (right - left) * (ramp + step * x))
    for x in range(0, half + LANES, LANES):
        put(rows, row, half + last * factor + x, small[y, last])


@inline
def prepare(small: Array, across: int, down: int, y: int, fresh: bool, rows: Array, slot: int) -> float:
    """Get a slot ready for row `y` of a plane `across` and `down` times the map's size.

    Rows must come in order, the first of them `fresh`. Returns the blend to pass to `sample`.
    """
    half = down >> 1
    phase = (y + half) & (down - 1)
    if fresh or phase == 0:
        below = (y + half) // down
        for cell_row in range(below - 1 if fresh else below, below + 1):
            _widen(small, min(max(cell_row, 0), small.shape[0] - 1), across, rows, slot + _STEP)
            for x in range(0, small.shape[1] * across, LANES):
                upper, lower = get(rows, slot + _LOWER, x), get(rows, slot + _STEP, x)
                put(rows, slot + _UPPER, x, upper)
                put(rows, slot + _STEP, x, lower - upper)
                put(rows, slot + _LOWER, x, lower)
    return (phase + 0.5) / down if half else 1.0


@inline
def sample(rows: Array, slot: int, x: int, blend: float) -> Vector:
    return get(rows, slot + _UPPER, x) + get(rows, slot + _STEP, x) * blend
