"""How each row's brightness changed from one map to the next, and undoing that."""

from rtkernels.pixels.picture import Picture
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, lane_numbers, load, reciprocal, splat, store_level, total, where

DARK = 4 / 255  # cells about this dark say little
TOLERANCES = 1.0, 0.1, 0.05  # for each round: a cell that strays this far from its row's step counts half


@kernel
def row_steps(before: Array, now: Array, steps: Array) -> float:
    """Fills `steps` with changes in log brightness, and returns their root mean square.

    Each is a robust mean, so that a blinking lamp or a walker in the row counts for nothing.
    """
    (height, width), power = now.shape, 0.0
    for y in range(height):
        step = 0.0
        for tolerance in TOLERANCES:
            weights, sums = splat(0.0), splat(0.0)
            for x in range(0, width, LANES):
                old, new = load(before, y, x), load(now, y, x)
                both = old + new + 1e-4
                change = (new - old) * 2.0 * reciprocal(both)
                stray = (change - step) * (1 / tolerance)
                weight = both * reciprocal((both + 2 * DARK) * (1.0 + stray * stray))
                weight = where(lane_numbers() < width - x, weight, 0.0)
                weights, sums = weights + weight, sums + weight * change
            step = total(sums) / total(weights)
        steps[y], power = step, power + step * step
    return float((power / height) ** 0.5)


def scale_rows(picture: Picture, gains: Array, out: Picture) -> None:
    """Multiplies each row by its gain. `out` is laid out like `picture`."""
    for index, (plane, target) in enumerate(zip(picture.planes, out.planes, strict=True)):
        pivot, shift = (picture.neutral, picture.shift_y) if index else (picture.black, 0)
        rows, new_rows = (each.reshape(len(each), -1) for each in (plane, target))
        _scale_rows(rows, new_rows, gains[:: 1 << shift], float(pivot), float(picture.top))


@kernel
def _scale_rows(plane: Array, out: Array, gains: Array, pivot: float, top: float) -> None:
    for y in range(len(plane)):
        for x in range(0, plane.shape[1], LANES):
            store_level(out, y, x, (load(plane, y, x) - pivot) * gains[y] + pivot, top)
