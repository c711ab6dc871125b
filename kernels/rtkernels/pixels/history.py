"""The memory of a running average.

Each new average is written over the last one, `SLIDE` rows above or below it by turns, so that it lands on
rows that were just read and are still in the cache. Fast motion up or down would read what is already
overwritten, and so would a second band of rows; then it goes to other memory.
"""

from typing import NamedTuple

from rtkernels.pixels.clean import TILE_HEIGHT, Clean, Plane, shifts_of
from rtkernels.pixels.picture import Bands, Picture, one_band
from rtkernels.pixels.warp import Flow
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array

SLIDE = 3 * TILE_HEIGHT
_MOST_REACH = SLIDE - TILE_HEIGHT - 4  # interpolation and rounding read a little further than the vector


class Average(NamedTuple):
    clean: Clean
    keep: Plane
    is_lower: bool  # of the two places in its memory

    @property
    def planes(self) -> tuple[Plane, ...]:
        return (*self.clean.planes, self.keep)


class History:
    def __init__(self, like: Picture) -> None:
        self._places = [_two_places(like) for _ in range(2)]  # the system gives no memory until it is used
        self.latest = self._places[0][0]

    def advance(self, flow: Flow, bands: Bands) -> Average:
        """Where the next average goes, which becomes the latest."""
        if _furthest_down(flow.vectors) * flow.scale > _MOST_REACH or bands is not one_band:
            self._places.reverse()
            self.latest = self._places[0][0]
        else:
            self.latest = self._places[0][not self.latest.is_lower]
        return self.latest

    @property
    def spare(self) -> Average:
        """Planes that are free until the next `advance`."""
        return self._places[1][0]


@kernel
def _furthest_down(vectors: Array) -> float:
    """Or up."""
    furthest = 0.0
    for row in range(vectors.shape[0]):
        for column in range(vectors.shape[1]):
            furthest = max(furthest, abs(vectors[row, column, 0]))
    return furthest


def _two_places(like: Picture) -> list[Average]:
    height, width = like.size
    tall, places = [Plane.blank((height + SLIDE, width), *each) for each in (*shifts_of(like), (1, 1))], []
    for top in 0, SLIDE:
        *planes, keep = (
            each._replace(rows=each.rows[top >> each.shift_y :], height=each.height - (SLIDE >> each.shift_y))
            for each in tall
        )
        places.append(Average(Clean(like, planes), keep, bool(top)))
    return places
