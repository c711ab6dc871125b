"""The full-size pass of color-fusion."""

from typing import NamedTuple

import numpy as np

from rtkernels.maps.gaussian import Weights, across, down, narrow_window, ring_rows
from rtkernels.pixels.picture import Bands, Picture, fetch_ahead, in_cell_rows, one_band
from rtkernels.pixels.rows import COLOUR_ROWS, read_colours, repeat_ends, write_colours
from rtkernels.pixels.stretch import log_level, statistics_of, stretched, tally
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    RowPlan,
    Vector,
    get,
    maximum,
    minimum,
    put,
    reciprocal,
)
from rtkernels.simd.elementary import mix

_plan = RowPlan()
_SURROUND, _COLOURS = _plan.take(SLOT), _plan.take(COLOUR_ROWS)
_TERM, _LOG_SUM, _GAIN = _plan.take(), _plan.take(), _plan.take()
_RINGS = _plan.count  # their lengths depend on the blur


class Branches(NamedTuple):
    sharpening: float  # the paper's a
    restoration: float  # its c
    colour_share: float  # its b


class _Work(NamedTuple):
    surround: Array
    weights: Weights
    ring: int  # rows
    branches: Branches
    stretches: Array
    sums: Array


def color_fusion(
    picture: Picture,
    surround: Array,
    factor: int,
    branches: Branches,
    stretches: Array,
    out: Picture,
    bands: Bands = one_band,
) -> Array:
    """The terms are the detail of blue, green and red, then the colour branch; `surround` is the log of mean V."""
    sums, weights = np.zeros((len(surround), 4, 2)), narrow_window(1.7, 4)
    ring = ring_rows(weights)
    in_cell_rows(
        _color_fusion,
        picture,
        factor,
        _RINGS + 6 * ring,
        bands,
        _Work(surround, weights, ring, branches, stretches, sums),
        out,
    )
    return statistics_of(sums, stretches, picture)


@inline
def _sine_of_half_turns(level: Vector) -> Vector:
    """sin(π × level) on 0..1, within 0.001."""
    arch = level * (1.0 - level)
    return arch * (3.1036 + 3.5856 * arch)


@kernel
def _color_fusion(
    picture: Picture, factor: int, rows: Array, first: int, stop: int, work: _Work, out: Picture
) -> None:
    surround, weights, ring, branches, stretches, sums = work
    (height, width), radius, wrap = picture.main.shape[:2], len(weights) - 1, ring - 1
    for y in range(first - radius, stop + radius):
        # Each channel has a ring of its rows and then a ring of their blurs across.
        inside, newest, done = min(max(y, 0), height - 1), _RINGS + (y & wrap), y - radius
        for x in range(0, width, LANES):
            blue, green, red = read_colours(picture, inside, x)
            put(rows, newest, x, blue)
            put(rows, newest + 2 * ring, x, green)
            put(rows, newest + 4 * ring, x, red)
        for levels in range(newest, newest + 6 * ring, 2 * ring):
            repeat_ends(rows, levels, width)
            for x in range(0, width, LANES):
                put(rows, levels + ring, x, across(rows, levels, x, weights, 1))
        if done < first:
            continue

        blend, current = (
            prepare(surround, factor, factor, done, done == first, rows, _SURROUND),
            _RINGS + (done & wrap),
        )
        for x in range(0, width, LANES):
            if x & LANES == 0:
                fetch_ahead(picture, inside + 1, x)
            blue, green, red = (
                get(rows, current, x),
                get(rows, current + 2 * ring, x),
                get(rows, current + 4 * ring, x),
            )
            value = maximum(maximum(blue, green), red)
            term = _sine_of_half_turns(value) * (log_level(value) - sample(rows, _SURROUND, x, blend))
            put(rows, _TERM, x, term)
            put(
                rows,
                _GAIN,
                x,
                maximum(stretched(stretches, 3, term, value) * reciprocal(maximum(value, 0.5 / 255)), 1.0),
            )
            put(rows, _LOG_SUM, x, log_level(blue + green + red))
        tally(rows, _TERM, width, stretches, sums, done // factor, 3)

        for channel in range(3):
            for x in range(0, width, LANES):
                put(rows, _TERM, x, down(rows, _RINGS + (2 * channel + 1) * ring, wrap, done, x, weights))
            for x in range(0, width, LANES):
                level = get(rows, current + 2 * channel * ring, x)
                sharpened = log_level(level) * branches.sharpening - log_level(get(rows, _TERM, x))
                term = sharpened * (log_level(level * branches.restoration) - get(rows, _LOG_SUM, x))
                put(rows, _TERM, x, term)
                coloured = minimum(level * get(rows, _GAIN, x), 1.0)
                put(
                    rows,
                    _COLOURS + channel,
                    x,
                    mix(stretched(stretches, channel, term, level), coloured, branches.colour_share),
                )
            tally(rows, _TERM, width, stretches, sums, done // factor, channel)
        write_colours(out, rows, _COLOURS, done)
