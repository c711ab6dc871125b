"""The full-size pass of adaptive-light."""

from rtkernels.elementary import clamp, exp2, log2
from rtkernels.jit import kernel
from rtkernels.picture import Bands, Picture, fetch_ahead, in_cell_rows, one_band, read_value
from rtkernels.rows import scale_row
from rtkernels.simd import LANES, Array, get, maximum, put, reciprocal
from rtkernels.upsample import SLOT, prepare, sample

_GAINS, _ROWS = 2 * SLOT, 2 * SLOT + 2


def power_divide(
    picture: Picture,
    lines: tuple[Array, Array],
    factor: int,
    power: float,
    epsilon: float,
    out: Picture,
    bands: Bands = one_band,
) -> None:
    """out = picture / (light ** power + epsilon), where light = slope × V + offset."""
    in_cell_rows(_power_divide, picture, factor, _ROWS, bands, lines, power, epsilon, out)


@kernel
def _power_divide(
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
        for index in range(2):
            blend = prepare(lines[index], factor, factor, y, y == first, rows, index * SLOT)
        gains = _GAINS + (y & 1)
        for x in range(0, picture.main.shape[1], LANES):
            value = clamp(read_value(picture, y, x), 0.0, 1.0)
            put(rows, gains, x, maximum(sample(rows, 0, x, blend) * value + sample(rows, SLOT, x, blend), 1e-4))
        for x in range(0, picture.main.shape[1], LANES):
            if x & LANES == 0:
                fetch_ahead(picture, y + 2, x)
            put(rows, gains, x, reciprocal(exp2(log2(get(rows, gains, x)) * power) + epsilon))
        scale_row(picture, rows, _GAINS, out, y)
