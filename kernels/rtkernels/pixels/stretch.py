"""The stretch of color-fusion and the Retinex baselines, which work on R, G and B.

As in their papers, a logarithm is of `1 + 255 × level`; here its base is 2. Each pass stretches
some *terms* to 0..1, and returns their means and deviations for the next pass to stretch by.
"""

import numpy as np

from rtkernels.pixels.picture import Picture
from rtkernels.runtime.jit import inline
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, Vector, get, lane_numbers, splat, total, where
from rtkernels.simd.elementary import clamp, mix, rough_log2

_SCALE, _OFFSET, _TRUST, _CENTRE = range(4)  # the columns of a table of stretches


def statistics_of(sums: Array, stretches: Array, picture: Picture, step: int = 1) -> Array:
    """A row for each term: its mean and its deviation. Every `step`th row was tallied."""
    mean, square = sums.sum(0).T / (-(-picture.size[0] // step) * picture.size[1])
    return np.stack([mean + stretches[:, _CENTRE], np.sqrt(np.maximum(square - mean * mean, 0))], 1)


@inline
def log_level(level: Vector) -> Vector:
    return rough_log2(level * 255.0 + 1.0)


@inline
def stretch_of(stretches: Array, term: int) -> tuple[float, float, float]:
    """To be read before a loop, whose stores might change the table for all the compiler knows."""
    return stretches[term, _SCALE], stretches[term, _OFFSET], stretches[term, _TRUST]


@inline
def stretched(stretch: tuple[float, float, float], value: Vector, original: Vector) -> Vector:
    """A term with no spread says nothing, and gives way to the original."""
    scale, offset, trust = stretch
    return mix(original, clamp(value * scale + offset, 0.0, 1.0), trust)


@inline
def tally(rows: Array, row: int, width: int, stretches: Array, sums: Array, cell_row: int, term: int) -> None:
    first, second, centre = splat(0.0), splat(0.0), stretches[term, _CENTRE]
    for x in range(0, width, LANES):
        away = where(lane_numbers() < width - x, get(rows, row, x) - centre, 0.0)
        first += away
        second += away * away
    sums[cell_row, term, 0] += total(first)
    sums[cell_row, term, 1] += total(second)
