"""The full-size pass of adaptive-light."""

from rtkernels.pixels.picture import Bands, Picture, fetch_ahead, in_cell_rows, one_band, read_value
from rtkernels.pixels.rows import scale_row
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, RowPlan, get, maximum, put, reciprocal
from rtkernels.simd.elementary import clamp, exp2, log2

_plan = RowPlan()
_SLOPE, _OFFSET, _GAINS = _plan.take(SLOT), _plan.take(SLOT), _plan.take(2)


def adaptive_light(
    picture: Picture,
    lines: tuple[Array, Array],
    factor: int,
    power: float,
    epsilon: float,
    out: Picture,
    bands: Bands = one_band,
) -> None:
    """out = picture / (light ** power + epsilon), where light = slope × V + offset."""
    in_cell_rows(_adaptive_light, picture, factor, _plan.count, bands, lines, power, epsilon, out)


@kernel
def _adaptive_light(
    picture: Picture,
    factor: int,
    rows: Array,
    first: int,
    stop: int,
    lines: tuple[Array, Array],
    power: float,
    epsilon: float,
    out: Picture,
) -> None:
    blend = 0.0
    for y in range(first, stop):
        for line, slot in (lines[0], _SLOPE), (lines[1], _OFFSET):
            blend = prepare(line, factor, factor, y, y == first, rows, slot)
        gains = _GAINS + (y & 1)
        for x in range(0, picture.main.shape[1], LANES):
            value = clamp(read_value(picture, y, x), 0.0, 1.0)
            put(
                rows,
                gains,
                x,
                maximum(sample(rows, _SLOPE, x, blend) * value + sample(rows, _OFFSET, x, blend), 1e-4),
            )
        for x in range(0, picture.main.shape[1], LANES):
            if x & LANES == 0:
                fetch_ahead(picture, y + 2, x)
            put(rows, gains, x, reciprocal(exp2(log2(get(rows, gains, x)) * power) + epsilon))
        scale_row(picture, rows, _GAINS, out, y)
