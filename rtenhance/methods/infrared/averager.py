"""Averaging a sensor's frames over time."""

import numpy as np

from rtenhance.methods.shared.numbers import quantile
from rtenhance.methods.shared.temporal import share_to_move
from rtkernels.methods.infrared.average import Offsets, Past, Result, average, blank_plane
from rtkernels.pixels.motion import AT_REST, Pyramid, estimate_motion
from rtkernels.pixels.picture import Bands
from rtkernels.pixels.warp import Flow
from rtkernels.runtime.types import Array

_SECONDS = 0.15
_MOST_KEEP = 0.85


class Averager:
    def __init__(self, size: tuple[int, int], factor: int, amount: float, bands: Bands) -> None:
        self._amount, self._bands = amount, bands
        self._factor, self._map_shape = factor, (2, -(-size[0] // factor), -(-size[1] // factor))
        self._scale = 1 if min(size) < 200 else 2 if min(size) < 400 else 4
        self._planes = [blank_plane(size) for _ in range(2)]
        self._pyramids = [Pyramid(size, self._scale) for _ in range(2)]
        self._frames, self._vectors, self._bits = 0, AT_REST, 8
        self._zero = 0.0

    def update(
        self, counts: Array, offsets: Offsets, noise: float, jump: float, cut: bool, elapsed: float
    ) -> Result:
        """Valid until the next update."""
        self._frames = 1 if cut else self._frames + 1
        keep = min(1 - share_to_move(elapsed, _SECONDS * self._amount), _MOST_KEEP, 1 - 1 / self._frames)
        self._planes.reverse()
        if self._amount:
            self._track(counts, noise, cut)
        past = Past(
            self._planes[1], Flow(self._vectors, self._scale), keep, jump, noise * max(self._amount, 0.5) ** 0.5
        )
        # Any zero near the counts keeps their squares within float32's precision.
        self._zero = quantile(counts[::7, ::7], 0.5) if cut else self._zero + jump
        result = Result(self._planes[0], np.empty(self._map_shape, np.float32), self._zero, self._factor)
        average(counts, offsets, past, result, self._bands)
        return result

    def _track(self, counts: Array, noise: float, cut: bool) -> None:
        self._pyramids.reverse()
        if self._frames % 16 == 1:
            self._bits = max(self._bits, int(counts[::16, ::16].max()).bit_length())
        self._pyramids[0].fill(counts, self._bits)
        quiet = noise * 2.0 ** (14 - self._bits) / self._scale**0.6
        self._vectors = (
            AT_REST if cut else estimate_motion(self._pyramids[0], self._pyramids[1], self._vectors, quiet)
        )
