"""The full-size pass of color-fusion.

The paper's Gaussian of σ 1.7 is done at half size: 2×2 means, three taps each way and bilinear upsampling have
that σ between them.
"""

from typing import NamedTuple

import numpy as np

from rtkernels.pixels.picture import Bands, Picture, fetch_row, in_cell_rows, one_band
from rtkernels.pixels.rows import COLOUR_ROWS, read_colours, repeat_ends, write_colours
from rtkernels.pixels.stretch import log_level, statistics_of, stretch_of, stretched, tally
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    RowPlan,
    Vector,
    evens,
    get,
    maximum,
    minimum,
    odds,
    put,
    reciprocal,
)
from rtkernels.simd.elementary import mix
from rtkernels.simd.shuffles import weave_high, weave_low

_plan = RowPlan()
_SURROUND, _COLOURS = _plan.take(SLOT), _plan.take(COLOUR_ROWS)
_TERM, _LOG_SUM, _GAIN = _plan.take(), _plan.take(), _plan.take()
_HALF = _plan.take()
# Rings, for each channel: its rows; their halves, blurred across; and the logarithm of the blur, at full width.
_LEVELS, _ACROSS, _BLURRED = _plan.take(3 * 8), _plan.take(3 * 4), _plan.take(3 * 2)
_SIDE_TAP = 0.236
_LEAST_TALLIED = 128  # rows


class Branches(NamedTuple):
    sharpening: float  # the paper's a
    restoration: float  # its c
    colour_share: float  # its b


class _Work(NamedTuple):
    surround: Array
    tally_step: int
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
    sums, step = np.zeros((len(surround), 4, 2)), max(picture.size[0] // _LEAST_TALLIED, 1)
    work = _Work(surround, step, branches, stretches, sums)
    in_cell_rows(_color_fusion, picture, factor, _plan.count, bands, work, out)
    return statistics_of(sums, stretches, picture, step)


@inline
def _sine_of_half_turns(level: Vector) -> Vector:
    """sin(π × level) on 0..1, within 0.001."""
    arch = level * (1.0 - level)
    return arch * (3.1036 + 3.5856 * arch)


@inline
def _three_taps(before: Vector, centre: Vector, after: Vector) -> Vector:
    return centre * (1 - 2 * _SIDE_TAP) + (before + after) * _SIDE_TAP


@inline
def _read_row(picture: Picture, y: int, rows: Array) -> None:
    height, width = picture.main.shape[:2]
    inside, ring = min(max(y, 0), height - 1), _LEVELS + (y & 7)
    for x in range(0, width, LANES):
        fetch_row(picture, inside + 2, x)
        blue, green, red = read_colours(picture, inside, x)
        put(rows, ring, x, blue)
        put(rows, ring + 8, x, green)
        put(rows, ring + 16, x, red)
    for channel in range(3):
        repeat_ends(rows, ring + 8 * channel, width)


@inline
def _blur_pair(rows: Array, channel: int, pair: int, width: int) -> None:
    """Takes in this pair of rows, and finishes the blur of the pair before it."""
    upper, ring, half = _LEVELS + 8 * channel + (2 * pair & 7), _ACROSS + 4 * channel, width + 1 >> 1
    for x in range(0, half, LANES):
        left = get(rows, upper, 2 * x) + get(rows, upper + 1, 2 * x)
        right = get(rows, upper, 2 * x + LANES) + get(rows, upper + 1, 2 * x + LANES)
        put(rows, _TERM, x, (evens(left, right) + odds(left, right)) * 0.25)
    repeat_ends(rows, _TERM, half)
    for x in range(0, half, LANES):
        newest = _three_taps(get(rows, _TERM, x - 1), get(rows, _TERM, x), get(rows, _TERM, x + 1))
        put(rows, ring + (pair & 3), x, newest)
        blurred = _three_taps(get(rows, ring + (pair - 2 & 3), x), get(rows, ring + (pair - 1 & 3), x), newest)
        put(rows, _HALF, x, log_level(blurred))
    repeat_ends(rows, _HALF, half)
    wide = _BLURRED + 2 * channel + (pair - 1 & 1)
    for x in range(0, half, LANES):
        here = get(rows, _HALF, x) * 0.75
        even, odd = here + get(rows, _HALF, x - 1) * 0.25, here + get(rows, _HALF, x + 1) * 0.25
        put(rows, wide, 2 * x, weave_low(even, odd))
        put(rows, wide, 2 * x + LANES, weave_high(even, odd))


@inline
def _finish_row(y: int, blend: float, factor: int, rows: Array, work: _Work, out: Picture) -> None:
    _, tally_step, branches, stretches, sums = work
    current, width, tallied = _LEVELS + (y & 7), out.main.shape[1], y % tally_step == 0
    stretch = stretch_of(stretches, 3)
    for x in range(0, width, LANES):
        fetch_row(out, y + 1, x)
        blue, green, red = get(rows, current, x), get(rows, current + 8, x), get(rows, current + 16, x)
        value = maximum(maximum(blue, green), red)
        term = _sine_of_half_turns(value) * (log_level(value) - sample(rows, _SURROUND, x, blend))
        put(rows, _TERM, x, term)
        gain = stretched(stretch, term, value) * reciprocal(maximum(value, 0.5 / 255))
        put(rows, _GAIN, x, maximum(gain, 1.0))
        put(rows, _LOG_SUM, x, log_level(blue + green + red))
    if tallied:
        tally(rows, _TERM, width, stretches, sums, y // factor, 3)
    for channel in range(3):
        stretch = stretch_of(stretches, channel)
        near, far = _BLURRED + 2 * channel + (y >> 1 & 1), _BLURRED + 2 * channel + (~y >> 1 & 1)
        for x in range(0, width, LANES):
            level, blurred = (
                get(rows, current + 8 * channel, x),
                get(rows, near, x) * 0.75 + get(rows, far, x) * 0.25,
            )
            sharpened = log_level(level) * branches.sharpening - blurred
            term = sharpened * (log_level(level * branches.restoration) - get(rows, _LOG_SUM, x))
            put(rows, _TERM, x, term)
            coloured = minimum(level * get(rows, _GAIN, x), 1.0)
            detail = stretched(stretch, term, level)
            put(rows, _COLOURS + channel, x, mix(detail, coloured, branches.colour_share))
        if tallied:
            tally(rows, _TERM, width, stretches, sums, y // factor, channel)
    write_colours(out, rows, _COLOURS, y)


@kernel
def _color_fusion(
    picture: Picture, factor: int, rows: Array, first: int, stop: int, work: _Work, out: Picture
) -> None:
    for pair in range(first // 2 - 2, (stop + 1) // 2 + 2):
        for y in range(2 * pair, 2 * pair + 2):
            _read_row(picture, y, rows)
        for channel in range(3):
            _blur_pair(rows, channel, pair, picture.main.shape[1])
        # These rows lie between the middles of the last two pairs whose blur is finished.
        for y in range(max(2 * pair - 3, first), min(2 * pair - 1, stop)):
            blend = prepare(work.surround, factor, factor, y, y == first, rows, _SURROUND)
            _finish_row(y, blend, factor, rows, work, out)
