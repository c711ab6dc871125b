"""From a sensor's counts to grey levels or colours, in one pass."""

from typing import NamedTuple

import numpy as np

from rtkernels.pixels.picture import Bands, Picture, in_cell_rows, one_band
from rtkernels.pixels.upsample import SLOT, prepare, sample
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    MARGIN,
    RowPlan,
    Vector,
    floor,
    get,
    load,
    magnitude,
    maximum,
    prefetch,
    put,
    reciprocal,
    reciprocal_sqrt,
    store_level,
    where,
    words,
)
from rtkernels.simd.elementary import clamp

KNOTS = 256  # a curve has one more value than this, at even steps of `level / (1 + |level|)` from -1 to 1
_plan = RowPlan()
_MAPS = _SLOPE, _OFFSET, _SHADING = _plan.take(SLOT), _plan.take(SLOT), _plan.take(SLOT)
_ZERO, _LEVELS, _WORK, _RING = _plan.take(), _plan.take(), _plan.take(), _plan.take(2)
_WHITE = 65535


class Look(NamedTuple):
    """A *level* is counts on the picture's own scale, where `black` is 0 and `black + span` is 1."""

    noise_limit: float  # in levels; a pixel this far from its neighbours is not blurred at all
    pedestal: float  # the level that shading leaves where it is
    detail_gain: float  # grey, on 0..1, for each level of detail
    scale: float  # from grey to the output's numbers,
    offset: float  # which black-hot turns round


Maps = tuple[Array, Array, Array]


def render(
    counts: Picture,
    stripes: Array,
    maps: Maps,
    factor: int,
    curve: Array,
    look: Look,
    out: Array,
    bands: Bands = one_band,
) -> None:
    """`maps` are the slope and the offset that give a pixel's base, and the base's gain above the pedestal.

    `stripes` is one row of counts to subtract, and `curve` one row that takes the base to grey.
    """
    _pack(curve, table := np.empty((1, KNOTS), np.uint32))
    in_cell_rows(_render, counts, factor, _plan.count, bands, stripes, maps, table, look, out)


def colourise(indices: Array, palette: Array, out: Array) -> None:
    _colourise(indices, palette, out)


@kernel
def _pack(curve: Array, table: Array) -> None:
    """A look-up is the dearest step, so one fetches both a knot and the rise to the next, 16 bits each."""
    for knot in range(KNOTS):
        start, end = int(curve[0, knot] * _WHITE + 0.5), int(curve[0, knot + 1] * _WHITE + 0.5)
        table[0, knot] = start | max(end - start, 0) << 16


@inline
def _blurred(before: Vector, centre: Vector, after: Vector, per_limit: float) -> Vector:
    pull = (before + after) * 0.5 - centre
    return centre + pull * maximum(0.5 - magnitude(pull) * (0.5 * per_limit), 0.0)


@inline
def _grey(curve: Array, position: Vector) -> Vector:
    knot = floor(position)
    start, rise = words.pairs(words.gather_pairs(curve, 0, 0, knot))
    return start + rise * (position - knot)


@kernel
def _render(
    counts: Picture,
    factor: int,
    rows: Array,
    first: int,
    stop: int,
    stripes: Array,
    maps: Maps,
    curve: Array,
    look: Look,
    out: Array,
) -> None:
    (height, width), per_limit = out.shape, 1 / look.noise_limit
    top = max(look.offset, look.offset + look.scale)
    for x in range(0, width + 1, LANES):
        put(rows, _ZERO, x, (load(stripes, 0, x) + counts.black) * (1 / counts.span))
    for y in range(first - 1, stop + 1):
        inside, done = min(max(y, 0), height - 1), y - 1
        for x in range(0, width + 1, LANES):
            put(rows, _LEVELS, x, load(counts.main, inside, x) * (1 / counts.span) - get(rows, _ZERO, x))
        put(rows, _LEVELS, -LANES, rows[_LEVELS, MARGIN])
        oldest, middle = _RING + (y & 1), _RING + (done & 1)
        for x in range(0, width, LANES):
            newest = _blurred(
                get(rows, _LEVELS, x - 1), get(rows, _LEVELS, x), get(rows, _LEVELS, x + 1), per_limit
            )
            put(rows, _WORK, x, _blurred(get(rows, oldest, x), get(rows, middle, x), newest, per_limit))
            put(rows, oldest, x, newest)
        if done < first:
            continue
        blend = 0.0
        for index in range(3):
            blend = prepare(maps[index], factor, factor, done, done == first, rows, _MAPS[index])
        for x in range(0, width, LANES):
            level = get(rows, _WORK, x)
            base = sample(rows, _SLOPE, x, blend) * level + sample(rows, _OFFSET, x, blend)
            shaded = (base - look.pedestal) * sample(rows, _SHADING, x, blend) + look.pedestal
            put(rows, _WORK, x, (level - base) * (look.detail_gain * _WHITE))
            put(
                rows,
                _LEVELS,
                x,
                clamp((shaded * reciprocal(1.0 + magnitude(shaded)) + 1.0) * (KNOTS / 2), 0.0, KNOTS - 0.001),
            )
        for x in range(0, width, LANES):
            grey, detail = _grey(curve, get(rows, _LEVELS, x)), get(rows, _WORK, x)
            prefetch(counts.main, y + 2, x)
            prefetch(out, y + 1, x)
            # Detail eases into the room that is left, so that a small hot target is never clipped.
            room = maximum(where(detail > 0.0, 0.995 * _WHITE - grey, grey - 0.005 * _WHITE), 1e-4 * _WHITE)
            grey += detail * room * reciprocal_sqrt(room * room + detail * detail)
            store_level(out, done, x, grey * (look.scale / _WHITE) + look.offset, top)


@kernel
def _colourise(indices: Array, palette: Array, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            index = indices[y, x]
            for channel in range(3):
                out[y, x, channel] = palette[index, channel]
