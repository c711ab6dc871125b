"""The full-size pass of perceived-reflectance."""

import math

from rtkernels.maps.gaussian import Weights, across, down, narrow_window, ring_rows
from rtkernels.pixels.picture import Bands, Picture, fetch_ahead, in_cell_rows, one_band, read_value
from rtkernels.pixels.rows import repeat_ends, scale_row
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, RowPlan, get, maximum, put, rough_reciprocal
from rtkernels.simd.elementary import clamp, rough_exp2, rough_log2

LEAST_VALUE, LEAST_REFLECTANCE = 0.5 / 255, 0.05
_plan = RowPlan()
_WIDE, _GAINS = _plan.take(SLOT), _plan.take(2)
_LOG, _NEAR, _FAR_LIGHT = _plan.take(), _plan.take(), _plan.take()
_RINGS = _plan.count  # V, and then its blur across; their lengths depend on the blur


def perceived_reflectance(
    picture: Picture,
    log_wide: Array,
    factor: int,
    sigma: float,
    gamma: float,
    out: Picture,
    bands: Bands = one_band,
) -> None:
    """`log_wide` is a map of log2 of V's wide blur; `sigma`, at most 3, is that of its narrow one."""
    weights = narrow_window(sigma)
    ring = ring_rows(weights)
    in_cell_rows(_perceived, picture, factor, _RINGS + 2 * ring, bands, log_wide, weights, ring, 1 / gamma, out)


@kernel
def _perceived(
    picture: Picture,
    factor: int,
    rows: Array,
    first: int,
    stop: int,
    log_wide: Array,
    weights: Weights,
    ring: int,
    power: float,
    out: Picture,
) -> None:
    (height, width), radius, wrap = picture.main.shape[:2], len(weights) - 1, ring - 1
    for y in range(first - radius, stop + radius):
        inside, values, done = min(max(y, 0), height - 1), _RINGS + (y & wrap), y - radius
        for x in range(0, width, LANES):
            put(rows, values, x, clamp(read_value(picture, inside, x), LEAST_VALUE, 1.0))
        repeat_ends(rows, values, width)
        for x in range(0, width, LANES):
            put(rows, values + ring, x, across(rows, values, x, weights, 1))
        if done < first:
            continue
        blend, gains = prepare(log_wide, factor, factor, done, done == first, rows, _WIDE), _GAINS + (done & 1)
        for x in range(0, width, LANES):
            log_value = rough_log2(get(rows, _RINGS + (done & wrap), x))
            log_near = rough_log2(down(rows, _RINGS + ring, wrap, done, x, weights))
            put(rows, _LOG, x, log_value)
            put(rows, _NEAR, x, maximum((log_value - log_near) * math.log(2) + 1.0, LEAST_REFLECTANCE))
            put(
                rows,
                gains,
                x,
                maximum((log_value - sample(rows, _WIDE, x, blend)) * math.log(2) + 1.0, LEAST_REFLECTANCE),
            )
        # Short loops keep more pixels in flight than one long chain of logarithms would.
        for x in range(0, width, LANES):
            if x & LANES == 0:
                fetch_ahead(picture, inside + 1, x)
            log_value = get(rows, _LOG, x)
            put(rows, _FAR_LIGHT, x, (log_value - rough_log2(get(rows, gains, x))) * power)
            put(rows, _LOG, x, (log_value - rough_log2(get(rows, _NEAR, x))) * power)
        for x in range(0, width, LANES):
            near_light, far_light = rough_exp2(get(rows, _LOG, x)), rough_exp2(get(rows, _FAR_LIGHT, x))
            blended = get(rows, _NEAR, x) * near_light * near_light + get(rows, gains, x) * far_light * far_light
            put(
                rows,
                gains,
                x,
                blended * rough_reciprocal((near_light + far_light) * get(rows, _RINGS + (done & wrap), x)),
            )
        scale_row(picture, rows, _GAINS, out, done)
