"""The self-guided filter of He, Sun and Tang, on a map.

Its result is a line for each cell, `slope × pixel + offset`. Upsampling the lines instead of
their values keeps every edge of the full-size picture sharp.
"""

from rtkernels.maps.box import box_mean
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, load, maximum, store


def guided_lines(mean: Array, mean_square: Array, radius: int, epsilon: float) -> tuple[Array, Array]:
    """A variance well below `epsilon` is smoothed away."""
    slope, offset = box_mean(mean_square, radius), box_mean(mean, radius)
    _moments_to_lines(slope, offset, epsilon)
    return box_mean(slope, radius), box_mean(offset, radius)


@kernel
def _moments_to_lines(squares: Array, means: Array, epsilon: float) -> None:
    for y in range(means.shape[0]):
        for x in range(0, means.shape[1], LANES):
            mean = load(means, y, x)
            variance = maximum(load(squares, y, x) - mean * mean, 0.0)
            slope = variance / (variance + epsilon)
            store(squares, y, x, slope)
            store(means, y, x, mean - mean * slope)
