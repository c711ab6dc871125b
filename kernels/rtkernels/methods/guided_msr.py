"""The full-size pass of guided-msr."""

import numpy as np

from rtkernels.pixels.picture import Bands, Picture, fetch_ahead, in_cell_rows, one_band, read_intensity
from rtkernels.pixels.rows import scale_row
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, MARGIN, RowPlan, get, maximum, put, rough_reciprocal, splat
from rtkernels.simd.elementary import clamp, mix, rough_log2

_FLOOR = 1 / 255  # added inside logarithms and to divisors
_SCALES = 3
_plan = RowPlan()
_SLOPES, _OFFSETS = (tuple(_plan.take(SLOT) for _ in range(_SCALES)) for _ in range(2))
_GAINS, _RETINEX = _plan.take(2), _plan.take()


def guided_msr(
    picture: Picture,
    lines: tuple[Array, ...],
    factor: int,
    power: int,
    low: float,
    high: float,
    out: Picture,
    bands: Bands = one_band,
) -> Array:
    """`lines` are a slope and an offset for each of three scales. Retinex values from `low` to `high` become 0..1.

    A pixel keeps `intensity ** power` of its own intensity.
    Returns the Retinex value, in natural logarithms, at one pixel of each cell.
    """
    samples = np.empty_like(lines[0])
    in_cell_rows(
        _guided_msr, picture, factor, _plan.count, bands, lines, power, low, 1 / (high - low), samples, out
    )
    return samples


@kernel
def _guided_msr(
    picture: Picture,
    factor: int,
    rows: Array,
    first: int,
    stop: int,
    lines: tuple[Array, ...],
    power: int,
    low: float,
    scale: float,
    samples: Array,
    out: Picture,
) -> None:
    width, blend = picture.main.shape[1], 0.0
    for y in range(first, stop):
        for index in range(2 * _SCALES):
            slot = (_OFFSETS if index & 1 else _SLOPES)[index >> 1]
            blend = prepare(lines[index], factor, factor, y, y == first, rows, slot)
        gains = _GAINS + (y & 1)
        for x in range(0, width, LANES):
            put(rows, gains, x, clamp(read_intensity(picture, y, x), 0.0, 1.0))
        for x in range(0, width, LANES):
            intensity, product = get(rows, gains, x), splat(1.0)
            for index in range(_SCALES):
                product *= (
                    maximum(
                        sample(rows, _SLOPES[index], x, blend) * intensity
                        + sample(rows, _OFFSETS[index], x, blend),
                        0.0,
                    )
                    + _FLOOR
                )
            # The mean of three logarithms is a third of the logarithm of their product.
            raised = intensity + _FLOOR
            put(
                rows,
                _RETINEX,
                x,
                rough_log2(raised * raised * raised * rough_reciprocal(product)) * (0.6931472 / 3),
            )
        for x in range(0, width, LANES):
            if x & LANES == 0:
                fetch_ahead(picture, y + 2, x)
            intensity = kept = get(rows, gains, x)
            for _ in range(power - 1):
                kept *= intensity
            stretched = clamp((get(rows, _RETINEX, x) - low) * scale, 0.0, 1.0)
            put(rows, gains, x, mix(stretched, intensity, kept) * rough_reciprocal(intensity + _FLOOR))
        scale_row(picture, rows, _GAINS, out, y)
        if y & (factor - 1) == 0:
            for cell in range(samples.shape[1]):
                # Staggered, so that a pattern with the period of the cells cannot fool the statistics.
                column = min(cell * factor + (cell + y // factor & factor - 1), width - 1)
                samples[y // factor, cell] = rows[_RETINEX, MARGIN + column]
