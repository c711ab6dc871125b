"""The full-size pass of ssr, msr and msrcr."""

import numpy as np

from rtkernels.pixels.picture import Bands, Picture, in_cell_rows, one_band
from rtkernels.pixels.rows import BLUE, COLOUR_ROWS, GREEN, RED, read_colours, write_colours
from rtkernels.pixels.stretch import log_level, statistics_of, stretch_of, stretched, tally
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    RowPlan,
    get,
    put,
)

_plan = RowPlan()
_SURROUNDS = _plan.take(SLOT), _plan.take(SLOT), _plan.take(SLOT)
_COLOURS, _TERM, _LOG_SUM = _plan.take(COLOUR_ROWS), _plan.take(), _plan.take()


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
    in_cell_rows(_retinex, picture, factor, _plan.count, bands, surrounds, restoration, stretches, sums, out)
    return statistics_of(sums, stretches, picture)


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
            put(rows, _COLOURS + BLUE, x, blue)
            put(rows, _COLOURS + GREEN, x, green)
            put(rows, _COLOURS + RED, x, red)
            put(rows, _LOG_SUM, x, log_level(blue + green + red))
        for channel in range(3):
            blend = prepare(surrounds[channel], factor, factor, y, y == first, rows, _SURROUNDS[channel])
            stretch = stretch_of(stretches, channel)
            for x in range(0, width, LANES):
                level = get(rows, _COLOURS + channel, x)
                term = log_level(level) - sample(rows, _SURROUNDS[channel], x, blend)
                if restoration:
                    term *= log_level(level * restoration) - get(rows, _LOG_SUM, x)
                put(rows, _TERM, x, term)
                put(rows, _COLOURS + channel, x, stretched(stretch, term, level))
            tally(rows, _TERM, width, stretches, sums, y // factor, channel)
        write_colours(out, rows, _COLOURS, y)
