"""Saving work where a recording repeats itself, as an encoder's skipped blocks make it do.

A tile that has changed at all is averaged at once. One that repeats takes four steps in every fourth frame while
its average is visibly behind, and then rests.
"""

import numpy as np

from rtkernels.pixels.clean import Plane
from rtkernels.pixels.picture import Bands, Picture
from rtkernels.pixels.tiles import count_repeats, steps_due, tile_map
from rtkernels.runtime.types import Array

_WORTHWHILE = 0.7  # the share of tiles that must repeat, on average, to pay for comparing and for short runs
# In 14-bit levels: how far from its input an average may rest, in the result; and how near rounding lets it come.
_UNSEEN, _ROUNDING = 80, 8
_PAUSE = 30  # frames from a try that did not pay to the next


class Repeats:
    def __init__(self, like: Picture, bands: Bands) -> None:
        self._bands, self._repeats = bands, tile_map(like.size)
        self._last = tuple(np.zeros(plane.shape, plane.dtype) for plane in like.planes)
        self._frames, self._share = 0, 0.0

    def forget(self) -> None:
        self._frames = 0

    def steps(self, picture: Picture, average: tuple[Plane, ...], gain: float) -> Array | None:
        """A tile map of the steps of averaging that are due; or None, for one step everywhere."""
        self._frames += 1
        if self._frames < 2:
            return None
        count_repeats(picture, self._last, self._repeats, self._bands)
        if self._frames == 2:
            self._repeats[...] = 0
            return None
        share = np.count_nonzero(self._repeats) / self._repeats.size
        self._share += (share - self._share) * (1.0 if self._frames == 3 else 0.1)
        if self._share < _WORTHWHILE:
            self._frames = -_PAUSE
            return None
        return steps_due(picture, average, self._repeats, self._frames, max(int(_UNSEEN / gain), _ROUNDING))
