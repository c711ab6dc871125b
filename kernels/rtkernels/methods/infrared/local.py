"""Local tone mapping: a rising curve from grey to grey at each node of a coarse grid.

A node's curve moves each grey away from the mean of the similar greys around it, as a bilateral filter finds that
mean. So the inside of a hot object gains contrast, and the sky beside it is not darkened.
"""

from typing import NamedTuple

import numpy as np

from rtkernels.methods.infrared.curve import grey_at, load_curve
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    MARGIN,
    Vector,
    get,
    lane_numbers,
    load,
    maximum,
    put,
    reciprocal,
    reciprocal_sqrt,
    scratch_rows,
    splat,
    total,
    where,
    words,
)

STOPS = 2 * LANES  # of a node's curve
RARE = 0.02  # a grey with less than this share of the surroundings gains less
LEAST_SLOPE = 0.4
_SUMS = 2 * STOPS  # for each node: weights, and weighted distances


class Local(NamedTuple):
    similar: float  # greys further apart than this ignore each other
    gain: float  # of the distance from the local mean
    squeeze: float  # the share of the distance from mid-grey that is given up, to make room
    most_shift: float  # as a share of the way to black or white
    shyness: float  # how much the gain falls beside something hot, which would get a halo


class Global(NamedTuple):
    """What comes before the local curves."""

    glow_down: Array  # levels to take off each row,
    glow_across: Array  # and one row of those to take off each column
    pieces: Array  # of the curve


def local_curves(levels: Array, factor: int, before: Global, step: int, local: Local) -> Array:
    """From a map of levels. Nodes lie `step` cells apart; a row of the result holds a row of their curves.

    They are fractions, for `get`.
    """
    down, across = (-(-cells // step) + 1 for cells in levels.shape)
    sums = scratch_rows(2 * down + 1, max(across * _SUMS, levels.shape[1]))
    out = np.empty((down, MARGIN + (across + 1) * STOPS), np.int16)
    _local_curves(levels, factor, before, step, local, sums, out)
    return out


@inline
def _stops(half: int) -> Vector:
    return (lane_numbers() + half) * (1 / (STOPS - 1))


@inline
def _gather(
    levels: Array, factor: int, before: Global, step: int, strictness: float, sums: Array, out: Array
) -> None:
    down, across, curve = len(out), (out.shape[1] - MARGIN) // STOPS - 1, load_curve(before.pieces)
    for row in range(down):
        for x in range(0, across * _SUMS, LANES):
            put(sums, row, x, 0.0)
    for y in range(len(levels)):
        glow = before.glow_down[min(y * factor + factor // 2, len(before.glow_down) - 1)]
        for x in range(levels.shape[1]):
            column = min(x * factor + factor // 2, before.glow_across.shape[1] - 1)
            sums[2 * down, MARGIN + x] = glow + before.glow_across[0, column]
        for x in range(0, levels.shape[1], LANES):
            put(sums, 2 * down, x, grey_at(curve, load(levels, y, x) - get(sums, 2 * down, x))[0])
        row = (y + step // 2) // step
        for node in range(across):
            cells = range(max(node * step - step // 2, 0), min(node * step + step // 2, levels.shape[1]))
            for half in 0, LANES:
                at = node * _SUMS + half
                weights, distances = get(sums, row, at), get(sums, row, at + STOPS)
                for x in cells:
                    distance = _stops(half) - sums[2 * down, MARGIN + x]
                    weight = maximum(1.0 - distance * distance * strictness, 0.0)
                    weights, distances = weights + weight * weight, distances + weight * weight * distance
                put(sums, row, at, weights)
                put(sums, row, at + STOPS, distances)


@inline
def _blurred(sums: Array, row: int, node: int, at: int, across: int) -> Vector:
    result = splat(0.0)
    for tap in range(-2, 3):
        if 0 <= node + tap < across:
            result += get(sums, row, (node + tap) * _SUMS + at) * ((3 - abs(tap)) / 9)
    return result


@inline
def _make_rising(curve: Array, start: int, spare: int) -> None:
    """In place: the mean of a curve that is raised wherever it falls, and one that is lowered."""
    rise = LEAST_SLOPE / (STOPS - 1)
    raised, lowered = -1e9, 1e9
    for stop in range(STOPS):
        raised = max(raised, curve[start + stop] - rise * stop)
        curve[spare + stop] = raised
    for stop in range(STOPS - 1, -1, -1):
        lowered = min(lowered, curve[start + stop] - rise * stop)
        curve[start + stop] = min(max((curve[spare + stop] + lowered) / 2 + rise * stop, 0.005), 0.995) * words.ONE


@kernel
def _local_curves(
    levels: Array, factor: int, before: Global, step: int, local: Local, sums: Array, out: Array
) -> None:
    _gather(levels, factor, before, step, local.similar**-2, sums, out)
    down, across = len(out), (out.shape[1] - MARGIN) // STOPS - 1
    for row in range(down):
        for x in range(0, across * _SUMS, LANES):
            blurred = splat(0.0)
            for other in range(max(row - 2, 0), min(row + 3, down)):
                blurred += get(sums, other, x) * ((3 - abs(other - row)) / 9)
            put(sums, down + row, x, blurred)
        for node in range(across):
            hot = _blurred(sums, down + row, node, LANES, across) * where(
                lane_numbers() > LANES - 1.5, splat(1.0), splat(0.0)
            )
            gain = local.gain / (1 + local.shyness * total(hot) / (step * step))
            for half in 0, LANES:
                weights = _blurred(sums, down + row, node, half, across) + RARE * step * step
                away = _stops(half) - 0.5
                warmth = maximum(away, 0.0) * 2.0
                grey = 0.5 + away * (
                    0.98 - local.squeeze * (1.0 - warmth * warmth * warmth)
                )  # the hottest stays white
                shift = _blurred(sums, down + row, node, half + STOPS, across) * reciprocal(weights) * gain
                room = where(shift > 0.0, (1.0 - grey) * (1.01 - warmth * warmth), grey) * local.most_shift
                put(
                    sums,
                    2 * down,
                    node * STOPS + half,
                    grey + shift * room * reciprocal_sqrt(room * room + shift * shift),
                )
        for node in range(across):
            at = node * STOPS
            _make_rising(sums[2 * down], MARGIN + at, 0)  # the margin is as long as a curve
            put(out, row, at, words.from_floats(get(sums, 2 * down, at), get(sums, 2 * down, at + LANES)))
