"""From a sensor's counts to grey levels or colours, in one pass."""

from typing import NamedTuple

import numpy as np

from rtkernels.elementary import clamp
from rtkernels.jit import inline, kernel
from rtkernels.picture import Bands, Picture, one_band
from rtkernels.simd import (
    LANES,
    MARGIN,
    Array,
    Vector,
    floor,
    get,
    load,
    magnitude,
    maximum,
    put,
    reciprocal,
    reciprocal_sqrt,
    scratch_rows,
    store_level,
    where,
    words,
)
from rtkernels.upsample import SLOT, prepare, sample

KNOTS = 256  # a curve has one more value than this, at even steps of `level / (1 + |level|)` from -1 to 1
_LEVELS, _RING, _WORK, _ROWS = 3 * SLOT, 3 * SLOT + 1, 3 * SLOT + 3, 3 * SLOT + 4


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
    width, greys = maps[0].shape[1] * factor, (curve * 65535 + 0.5).astype(np.uint32)
    # A look-up is the dearest step, so one fetches both a knot and the rise to the next.
    table = greys[:, :-1] | (np.maximum(greys[:, 1:], greys[:, :-1]) - greys[:, :-1]) << 16
    bands(
        len(out),
        lambda first, stop: _render(
            counts, stripes, maps, factor, table, look, scratch_rows(_ROWS, width), out, first, stop
        ),
    )


def colourise(indices: Array, palette: Array, out: Array) -> None:
    _colourise(indices, palette, out)


@inline
def _blurred(before: Vector, centre: Vector, after: Vector, per_limit: float) -> Vector:
    pull = (before + after) * 0.5 - centre
    return centre + pull * maximum(0.5 - magnitude(pull) * (0.5 * per_limit), 0.0)


@inline
def _grey(curve: Array, level: Vector) -> Vector:
    position = clamp(level * reciprocal(1.0 + magnitude(level)) * (KNOTS / 2) + KNOTS / 2, 0.0, KNOTS - 0.001)
    knot = floor(position)
    start, rise = words.pairs(words.gather_pairs(curve, 0, 0, knot))
    return (start + rise * (position - knot)) * (1 / 65535)


@kernel
def _render(
    counts: Picture,
    stripes: Array,
    maps: Maps,
    factor: int,
    curve: Array,
    look: Look,
    rows: Array,
    out: Array,
    first: int,
    stop: int,
) -> None:
    (height, width), per_limit = out.shape, 1 / look.noise_limit
    top = max(look.offset, look.offset + look.scale)
    for y in range(first - 1, stop + 1):
        inside, done = min(max(y, 0), height - 1), y - 1
        for x in range(0, width + 1, LANES):
            put(
                rows,
                _LEVELS,
                x,
                (load(counts.main, inside, x) - load(stripes, 0, x) - counts.black) * (1 / counts.span),
            )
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
            blend = prepare(maps[index], factor, factor, done, done == first, rows, index * SLOT)
        for x in range(0, width, LANES):
            level = get(rows, _WORK, x)
            base = sample(rows, 0, x, blend) * level + sample(rows, SLOT, x, blend)
            put(rows, _WORK, x, (level - base) * look.detail_gain)
            put(
                rows,
                _LEVELS,
                x,
                _grey(curve, (base - look.pedestal) * sample(rows, 2 * SLOT, x, blend) + look.pedestal),
            )
        for x in range(0, width, LANES):
            grey, detail = get(rows, _LEVELS, x), get(rows, _WORK, x)
            # Detail eases into the room that is left, so that a small hot target is never clipped.
            room = maximum(where(detail > 0.0, 0.995 - grey, grey - 0.005), 1e-4)
            grey += detail * room * reciprocal_sqrt(room * room + detail * detail)
            store_level(out, done, x, grey * look.scale + look.offset, top)


@kernel
def _colourise(indices: Array, palette: Array, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            index = indices[y, x]
            for channel in range(3):
                out[y, x, channel] = palette[index, channel]
