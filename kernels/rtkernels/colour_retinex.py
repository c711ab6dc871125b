"""The full-size passes of color-fusion and of the classic Retinex baselines, which work on R, G and B.

As in their papers, a logarithm is of `1 + 255 × level`; here its base is 2. Each pass stretches
some *terms* to 0..1, and returns their means and deviations for the next pass to stretch by.
"""

from typing import NamedTuple

import numpy as np

from rtkernels.elementary import clamp, log2, mix
from rtkernels.gaussian import Weights, across, down, narrow_window, ring_rows
from rtkernels.jit import inline, kernel
from rtkernels.picture import Bands, Picture, fetch_ahead, in_cell_rows, one_band
from rtkernels.rows import COLOUR_ROWS, read_colours, repeat_ends, write_colours
from rtkernels.simd import (
    LANES,
    Array,
    Vector,
    get,
    lane_numbers,
    maximum,
    minimum,
    put,
    reciprocal,
    splat,
    total,
    where,
)
from rtkernels.upsample import SLOT, prepare, sample

_COLOURS, _TERM, _SHARED, _RINGS = (
    3 * SLOT,
    3 * SLOT + COLOUR_ROWS,
    3 * SLOT + COLOUR_ROWS + 1,
    3 * SLOT + COLOUR_ROWS + 3,
)
_LOG_SUM, _GAIN = _SHARED, _SHARED + 1
_SCALE, _OFFSET, _TRUST, _CENTRE = range(4)  # the columns of a table of stretches


class Fusion(NamedTuple):
    sharpening: float  # the paper's a
    restoration: float  # its c
    colour_share: float  # its b


def retinex(
    picture: Picture,
    surrounds: tuple[Array, Array, Array],
    factor: int,
    restoration: float,
    stretches: Array,
    out: Picture,
    bands: Bands = one_band,
) -> Array:
    """The terms are each channel's logarithm minus its map of `surrounds`; a `restoration` makes it MSRCR."""
    sums = np.zeros((len(surrounds[0]), 3, 2))
    in_cell_rows(_retinex, picture, factor, _RINGS, bands, surrounds, restoration, stretches, sums, out)
    return _statistics(sums, stretches, picture)


def colour_fusion(
    picture: Picture,
    surround: Array,
    factor: int,
    fusion: Fusion,
    stretches: Array,
    out: Picture,
    bands: Bands = one_band,
) -> Array:
    """The terms are the detail of blue, green and red, then the colour branch; `surround` is the log of mean V."""
    sums, weights = np.zeros((len(surround), 4, 2)), narrow_window(1.7, 4)
    ring = ring_rows(weights)
    in_cell_rows(
        _fuse, picture, factor, _RINGS + 6 * ring, bands, surround, weights, ring, fusion, stretches, sums, out
    )
    return _statistics(sums, stretches, picture)


def _statistics(sums: Array, stretches: Array, picture: Picture) -> Array:
    """A row for each term: its mean and its deviation."""
    mean, square = sums.sum(0).T / (picture.size[0] * picture.size[1])
    return np.stack([mean + stretches[:, _CENTRE], np.sqrt(np.maximum(square - mean * mean, 0))], 1)


@inline
def _log(level: Vector) -> Vector:
    return log2(level * 255.0 + 1.0)


@inline
def _stretched(stretches: Array, term: int, value: Vector, original: Vector) -> Vector:
    """A term with no spread says nothing, and gives way to the original."""
    return mix(
        original,
        clamp(value * stretches[term, _SCALE] + stretches[term, _OFFSET], 0.0, 1.0),
        stretches[term, _TRUST],
    )


@inline
def _tally(rows: Array, width: int, centre: float, sums: Array, cell_row: int, term: int) -> None:
    first, second = splat(0.0), splat(0.0)
    for x in range(0, width, LANES):
        away = where(lane_numbers() < width - x, get(rows, _TERM, x) - centre, 0.0)
        first += away
        second += away * away
    sums[cell_row, term, 0] += total(first)
    sums[cell_row, term, 1] += total(second)


@kernel
def _retinex(
    picture: Picture,
    factor: int,
    rows: Array,
    first: int,
    stop: int,
    surrounds: tuple[Array, Array, Array],
    restoration: float,
    stretches: Array,
    sums: Array,
    out: Picture,
) -> None:
    width = picture.main.shape[1]
    for y in range(first, stop):
        for x in range(0, width, LANES):
            blue, green, red = read_colours(picture, y, x)
            put(rows, _COLOURS, x, blue)
            put(rows, _COLOURS + 1, x, green)
            put(rows, _COLOURS + 2, x, red)
            put(rows, _LOG_SUM, x, _log(blue + green + red))
        for channel in range(3):
            blend = prepare(surrounds[channel], factor, factor, y, y == first, rows, channel * SLOT)
            for x in range(0, width, LANES):
                level = get(rows, _COLOURS + channel, x)
                term = _log(level) - sample(rows, channel * SLOT, x, blend)
                if restoration:
                    term *= _log(level * restoration) - get(rows, _LOG_SUM, x)
                put(rows, _TERM, x, term)
                put(rows, _COLOURS + channel, x, _stretched(stretches, channel, term, level))
            _tally(rows, width, stretches[channel, _CENTRE], sums, y // factor, channel)
        write_colours(out, rows, _COLOURS, y)


@inline
def _sine_of_half_turns(level: Vector) -> Vector:
    """sin(π × level) on 0..1, within 0.001."""
    arch = level * (1.0 - level)
    return arch * (3.1036 + 3.5856 * arch)


@kernel
def _fuse(
    picture: Picture,
    factor: int,
    rows: Array,
    first: int,
    stop: int,
    surround: Array,
    weights: Weights,
    ring: int,
    fusion: Fusion,
    stretches: Array,
    sums: Array,
    out: Picture,
) -> None:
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

        blend, current = prepare(surround, factor, factor, done, done == first, rows, 0), _RINGS + (done & wrap)
        for x in range(0, width, LANES):
            if x & LANES == 0:
                fetch_ahead(picture, inside + 1, x)
            blue, green, red = (
                get(rows, current, x),
                get(rows, current + 2 * ring, x),
                get(rows, current + 4 * ring, x),
            )
            value = maximum(maximum(blue, green), red)
            term = _sine_of_half_turns(value) * (_log(value) - sample(rows, 0, x, blend))
            put(rows, _TERM, x, term)
            put(
                rows,
                _GAIN,
                x,
                maximum(_stretched(stretches, 3, term, value) * reciprocal(maximum(value, 0.5 / 255)), 1.0),
            )
            put(rows, _LOG_SUM, x, _log(blue + green + red))
        _tally(rows, width, stretches[3, _CENTRE], sums, done // factor, 3)

        for channel in range(3):
            for x in range(0, width, LANES):
                put(rows, _TERM, x, down(rows, _RINGS + (2 * channel + 1) * ring, wrap, done, x, weights))
            for x in range(0, width, LANES):
                level = get(rows, current + 2 * channel * ring, x)
                sharpened = _log(level) * fusion.sharpening - _log(get(rows, _TERM, x))
                term = sharpened * (_log(level * fusion.restoration) - get(rows, _LOG_SUM, x))
                put(rows, _TERM, x, term)
                coloured = minimum(level * get(rows, _GAIN, x), 1.0)
                put(
                    rows,
                    _COLOURS + channel,
                    x,
                    mix(_stretched(stretches, channel, term, level), coloured, fusion.colour_share),
                )
            _tally(rows, width, stretches[channel, _CENTRE], sums, done // factor, channel)
        write_colours(out, rows, _COLOURS, done)
