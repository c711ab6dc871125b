"""Averaging a sensor's frames over time, in floats.

A tracking mount holds the target still while the sky moves; a fixed one does the opposite. So each pixel has two
pasts, the one at its own place and the one along its block's vector, and takes the one that matches better.
"""

import math
from typing import NamedTuple

import numpy as np

from rtkernels.methods.infrared.base import repeat_ends
from rtkernels.pixels.clean import Plane
from rtkernels.pixels.moments import store_means
from rtkernels.pixels.picture import Bands, one_band
from rtkernels.pixels.warp import Flow, vector_at
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    MARGIN,
    RowPlan,
    Vector,
    get,
    load,
    load_inside,
    minimum,
    prefetch,
    put,
    rough_reciprocal,
    scratch_rows,
    splat,
)
from rtkernels.simd.elementary import mix
from rtkernels.simd.memory import aligned_rows
from rtkernels.simd.shuffles import one_after, one_before

MISMATCH = 1.3  # in σ: a change, blurred over 3×3, that halves the weight of the past
OUTLIER = 4.0  # in σ: a single pixel's change that does so

_plan = RowPlan()
_SUMS, _SQUARES = _plan.take(), _plan.take()  # first, for `store_means`
_NEW, _STILL, _MOVED = _plan.take(3), _plan.take(3), _plan.take(3)  # rings; the last two hold changes


class Offsets(NamedTuple):
    """What the sensor adds, in counts."""

    pixels: Array
    columns: Array  # one row
    rows: Array
    has_pixels: bool


class Past(NamedTuple):
    plane: Plane
    flow: Flow
    keep: float  # its share where it matches
    jump: float  # of the whole frame's level since
    sigma: float


def blank_plane(size: tuple[int, int]) -> Plane:
    return Plane(aligned_rows(*size, np.float32), *size)


def samples_of(plane: Plane) -> Array:
    return plane.rows[:, MARGIN : MARGIN + plane.width]


class Result(NamedTuple):
    plane: Plane
    moments: Array  # two maps: each cell's mean and mean square,
    zero: float  # above this count
    factor: int


def average(counts: Array, offsets: Offsets, past: Past, out: Result, bands: Bands = one_band) -> None:
    _, down, across = out.moments.shape

    def work(first: int, stop: int) -> None:
        rows = scratch_rows(_plan.count, across * out.factor)
        _average(counts, offsets, past, rows, out, first * out.factor, min(stop * out.factor, len(counts)))

    bands(down, work)


@inline
def _note_new(past: Past, new: Vector, y: int, x: int, rows: Array, slot: int) -> None:
    prefetch(past.plane.rows, y + 4, x + MARGIN)
    put(rows, _NEW + slot, x, new)
    put(rows, _STILL + slot, x, new - past.jump - get(past.plane.rows, y, x))


@inline
def _note_still(counts: Array, offsets: Offsets, past: Past, y: int, rows: Array, slot: int) -> None:
    row_offset, end = splat(offsets.rows[y]), counts.shape[1] & -LANES
    for x in range(0, end, LANES):
        new = load_inside(counts, y, x) - load_inside(offsets.columns, 0, x) - row_offset
        prefetch(counts, y + 4, x)
        if offsets.has_pixels:
            prefetch(offsets.pixels, y + 4, x)
            new -= load_inside(offsets.pixels, y, x)
        _note_new(past, new, y, x, rows, slot)
    if end < counts.shape[1]:
        new = load(counts, y, end) - load(offsets.columns, 0, end) - row_offset
        _note_new(past, new - load(offsets.pixels, y, end) * int(offsets.has_pixels), y, end, rows, slot)
    repeat_ends(rows, _STILL + slot, counts.shape[1])


@inline
def _moves_at(flow: Flow, y: int) -> bool:
    """Whether any block in this row of the picture does."""
    blocks, moves = flow.vectors[min(y // (16 * flow.scale), len(flow.vectors) - 1)], False
    for block in range(len(blocks)):
        moves |= (blocks[block, 0] != 0) | (blocks[block, 1] != 0)
    return moves


@inline
def _note_moved(past: Past, y: int, rows: Array, slot: int) -> None:
    (before, height, width, _, _), block = past.plane, 16 * past.flow.scale
    for left in range(0, width, block):
        down, across = vector_at(past.flow, y, left)
        dy, dx = math.floor(down), math.floor(across)
        upper, lower = min(max(y + dy, 0), height - 1), min(max(y + dy + 1, 0), height - 1)
        below, beside = splat(down - dy), splat(across - dx)
        at = min(max(left + dx, -LANES), width - 1)
        after = mix(get(before, upper, at), get(before, lower, at), below)
        for x in range(left, min(left + block, width), LANES):
            at = min(max(x + dx + LANES, -LANES), width)
            here, after = after, mix(get(before, upper, at), get(before, lower, at), below)
            moved = mix(here, one_after(here, after), beside)
            put(rows, _MOVED + slot, x, get(rows, _NEW + slot, x) - past.jump - moved)
    repeat_ends(rows, _MOVED + slot, width)


@inline
def _down(rows: Array, ring: int, slots: tuple[int, int, int], x: int) -> Vector:
    return get(rows, ring + slots[0], x) + get(rows, ring + slots[2], x) + get(rows, ring + slots[1], x) * 2.0


@inline
def _mismatch(sums: tuple[Vector, Vector, Vector], own: Vector, per_sigma: float) -> Vector:
    """From three vectors of sums down the columns, side by side."""
    around = (one_before(sums[0], sums[1]) + one_after(sums[1], sums[2]) + sums[1] * 2.0) * (
        per_sigma / (16 * MISMATCH)
    )
    own *= per_sigma / OUTLIER
    return minimum(around * around + own * own, 1e4)


@inline
def _measure_cells(result: Result, y: int, rows: Array) -> None:
    """If this row ends them."""
    plane, moments, zero, factor = result
    done = y & (factor - 1)
    if done < factor - 1 and y < plane.height - 1:
        return
    for x in range(0, moments.shape[2] * factor, LANES):
        sums = squares = splat(0.0)
        for row in range(y - done, y + 1):
            level = get(plane.rows, row, min(x, plane.width)) - zero
            sums, squares = sums + level, squares + level * level
        put(rows, _SUMS, x, sums)
        put(rows, _SQUARES, x, squares)
    store_means(rows, factor, y, done + 1, (moments[0], moments[1]))


@kernel
def _average(
    counts: Array, offsets: Offsets, past: Past, rows: Array, result: Result, first: int, stop: int
) -> None:
    out = result.plane.rows
    (height, width), per_sigma = counts.shape, 1 / past.sigma
    moves, noted = False, -2
    for y in range(first - 1, stop + 1):
        _note_still(counts, offsets, past, min(max(y, 0), height - 1), rows, (y + 3) % 3)
        if y <= first:
            continue
        slots = (y + 1) % 3, (y + 2) % 3, y % 3
        if y == first + 1 or (y - 1) & 15 == 0:
            moves = _moves_at(past.flow, y - 1)
        if moves:
            for row in range(max(noted + 1, y - 2), y + 1):
                _note_moved(past, min(max(row, 0), height - 1), rows, (row + 3) % 3)
            noted = y
        still = splat(0.0), _down(rows, _STILL, slots, -LANES), _down(rows, _STILL, slots, 0)
        moved = splat(0.0), _down(rows, _MOVED, slots, -LANES), _down(rows, _MOVED, slots, 0)
        for x in range(0, width, LANES):
            still, change = (
                (still[1], still[2], _down(rows, _STILL, slots, x + LANES)),
                get(rows, _STILL + slots[1], x),
            )
            mismatch = _mismatch(still, change, per_sigma)
            if moves:
                moved = moved[1], moved[2], _down(rows, _MOVED, slots, x + LANES)
                other = _mismatch(moved, get(rows, _MOVED + slots[1], x), per_sigma)
                against, against_other = mismatch * mismatch + 0.02, other * other + 0.02
                share = against * rough_reciprocal(against + against_other)
                change += (get(rows, _MOVED + slots[1], x) - change) * share
                mismatch += (other - mismatch) * share
            prefetch(out, y + 2, x + MARGIN)
            keep = past.keep * rough_reciprocal(1.0 + mismatch * mismatch * mismatch)
            put(out, y - 1, x, get(rows, _NEW + slots[1], x) - change * keep)
        repeat_ends(out, y - 1, width)
        _measure_cells(result, y - 1, rows)
