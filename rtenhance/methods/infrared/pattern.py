"""Scene-based non-uniformity correction (NUC): the offset of each pixel, learnt while the scene moves."""

import itertools

import numpy as np

from rtenhance.methods.shared.numbers import quantile
from rtkernels.methods.infrared.average import Offsets
from rtkernels.methods.infrared.pattern import Lesson, learn
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES

_CHANGE = 2.0  # of a cell's mean, in the σ of that mean
_MOVING_SHARE = 0.2  # of the cells nearby
_NEARBY = 4  # cells
_STRIP_PIXELS, _MOST_STRIPS = 82_000, 12


def strips_of(size: tuple[int, int], pixels: int, most: int) -> list[tuple[int, int]]:
    """Runs of rows, for work that is spread over the frames."""
    height = -(-size[0] // min(-(-size[0] * size[1] // pixels), most))
    return [(top, min(top + height, size[0])) for top in range(0, size[0], height)]


class Pattern:
    def __init__(self, size: tuple[int, int], factor: int) -> None:
        self.offsets, self._looks = np.zeros((2, *size), np.float32)
        self._factor, self.is_known = factor, False
        self._strips = itertools.cycle(strips_of(size, _STRIP_PIXELS, _MOST_STRIPS))
        self._seen: dict[int, Array] = {}
        cells, middles = np.arange(-(-size[1] // factor)), (np.arange(0, size[1], LANES) + LANES / 2) / factor
        nearby = abs(cells[:, None] + 0.5 - middles) <= max(_NEARBY, LANES / 2 / factor)
        self._nearby = (nearby / np.maximum(nearby.sum(0), 1)).astype(np.float32)

    def learn(self, counts: Array, offsets: Offsets, means: Array, noise: float) -> None:
        """From the next strip. `means` is the map of the averaged frame, and is kept."""
        first, stop = next(self._strips)
        change = means - self._seen.get(first, means)
        is_first, self._seen[first] = first not in self._seen, means
        cells = change[max(first // self._factor - 2, 0) : stop // self._factor + 2] - quantile(
            change[::4, ::4], 0.5
        )
        moving = (abs(cells) > _CHANGE * noise / self._factor).sum(0) @ self._nearby > _MOVING_SHARE * len(cells)
        self.is_known = self.is_known or bool(moving.any())
        if self.is_known or is_first:  # the first look compiles the kernel
            shared, own = learn(counts, offsets, self._looks, Lesson(first, stop, moving, noise))
            if shared < 0.6 * own and own > 50 * noise**2:  # the camera's shutter has changed the pattern
                self.offsets[first:stop] *= max(shared / own, 0)
                self._looks[first:stop] = 0
