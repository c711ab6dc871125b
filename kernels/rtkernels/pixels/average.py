"""Averaging each frame with its past, along the motion.

Every 2×2 *quad* has a `keep`: the share that its past gets, 1 − 1/n after n frames that matched. Where
the frame differs from its moved past by more than noise explains, that share falls and the count starts again.
"""

from typing import NamedTuple

import numpy as np

from rtkernels.pixels.clean import TILE_HEIGHT, TILE_WIDTH, Clean, Plane, bits_of, repeat_ends
from rtkernels.pixels.picture import Bands, Picture, one_band
from rtkernels.pixels.warp import PITCH, Flow, shift_tile, warp_tile
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import MARGIN, RowPlan, Vector, get, prefetch, put, scratch_rows, words

# In units of σ: the mean change around a quad from which its past is doubted, and at which it is dropped.
DOUBT, DROP = 0.7, 1.8
OUTLIER = 6.0  # a pixel that changes this much keeps no past; the doubt starts at half of it
_QUAD_ROWS = TILE_HEIGHT // 2

# A tile is worked on from start to end while it is in the nearest cache. Its parts lie in one scratch row.
_plan = RowPlan()
_NEW, _PAST = _plan.take(TILE_HEIGHT * PITCH), _plan.take(TILE_HEIGHT * PITCH)
_SHARES = _plan.take(_QUAD_ROWS * PITCH)
_CHANGES, _LEVELS = _SHARES + words.LANES, _SHARES + 2 * words.LANES


class Noise(NamedTuple):
    """In 14-bit levels. At a level, σ = min(least + slope × (level − black), most)."""

    black: float
    least: float
    slope: float
    most: float
    typical: float
    grain: float  # the share of σ that is grain, for the blur to remove; the rest is compression's flicker
    frozen: float  # the σ that averaging cannot remove


class Average:
    """A picture's running average."""

    def __init__(self, like: Picture) -> None:
        self.clean, self.keep = Clean(like), Plane.blank(like.size, 1, 1)


class _Step(NamedTuple):
    """One plane's way from the last frame to this one."""

    before: Plane
    now: Plane


class _Work(NamedTuple):
    flow: Flow
    noise: Noise
    most_keep: float
    bits: int
    keep: _Step
    left: Plane
    tiles: Array


def average(
    picture: Picture,
    before: Average,
    flow: Flow,
    noise: Noise,
    most_keep: float,
    now: Average,
    left: Plane,
    bands: Bands = one_band,
) -> Array:
    """Fill `now`, and `left` with four times the σ that is left in each quad.

    Returns the mean level and the mean change of each tile, as two maps.
    """
    height, width = picture.size
    tiles = np.empty((2, -(-height // TILE_HEIGHT), -(-width // TILE_WIDTH)), np.float32)
    work = _Work(flow, noise, most_keep, bits_of(picture), _Step(before.keep, now.keep), left, tiles)
    sources, steps = picture.planes, tuple(map(_Step, before.clean.planes, now.clean.planes))

    def in_strips(first: int, stop: int) -> None:
        _average(sources, steps, work, scratch_rows(1, _plan.count, np.int16), first, stop)

    bands(tiles.shape[1], in_strips)
    return tiles


@inline
def _blurred(before: Vector, centre: Vector, after: Vector) -> Vector:
    return words.midpoint(words.midpoint(before, after), centre)


@inline
def _read(source: Array, bits: int, top: int, x: int, rows: Array, at: int) -> None:
    """Half a tile's height of one vector's width."""
    if top + _QUAD_ROWS <= len(source) and x + words.LANES <= source.shape[1]:
        for row in range(_QUAD_ROWS):
            prefetch(source, top + row + TILE_HEIGHT, x)
            put(rows, 0, at + row * PITCH, words.load_scaled_inside(source, top + row, x, bits))
    else:
        for row in range(_QUAD_ROWS):
            put(rows, 0, at + row * PITCH, words.load_scaled(source, min(top + row, len(source) - 1), x, bits))


@inline
def _read_tile(source: Array, bits: int, like: Plane, top: int, left: int, rows: Array) -> None:
    for row in range(0, TILE_HEIGHT >> like.shift_y, _QUAD_ROWS):
        for part in range(0, TILE_WIDTH >> like.shift_x, words.LANES):
            _read(
                source,
                bits,
                (top >> like.shift_y) + row,
                (left >> like.shift_x) + part,
                rows,
                _NEW + row * PITCH + part,
            )


@inline
def _mean_change(rows: Array, at: int) -> Vector:
    upper, lower = (
        get(rows, 0, _NEW + at) - get(rows, 0, _PAST + at),
        get(rows, 0, _NEW + at + PITCH) - get(rows, 0, _PAST + at + PITCH),
    )
    return words.midpoint(words.magnitude(upper), words.magnitude(lower))


@inline
def _note_changes(rows: Array) -> None:
    for quad_row in range(_QUAD_ROWS):
        at = 2 * quad_row * PITCH
        left, right = _mean_change(rows, at), _mean_change(rows, at + words.LANES)
        change = words.midpoint(words.evens(left, right), words.odds(left, right))
        beside = words.neighbours(change)
        put(rows, 0, _CHANGES + quad_row * PITCH, _blurred(beside[0], change, beside[1]))
        put(
            rows,
            0,
            _LEVELS + quad_row * PITCH,
            words.evens(get(rows, 0, _NEW + at), get(rows, 0, _NEW + at + words.LANES)),
        )


@inline
def _weigh(work: _Work, top: int, left: int, rows: Array) -> None:
    """Turns the moved `keep`, in the place of the shares, into the share that the past gets now."""
    noise, keep, changes = work.noise, work.keep.now.rows, words.splat(0)
    span, x = int(min(max((DROP - DOUBT) * noise.typical, 1), 4000)), left >> 1
    slope = int(words.ONE / span)
    above = here = get(rows, 0, _CHANGES)
    for quad_row in range(_QUAD_ROWS):
        y, at, below = (
            (top >> 1) + quad_row,
            quad_row * PITCH,
            get(rows, 0, _CHANGES + min(quad_row + 1, _QUAD_ROWS - 1) * PITCH),
        )
        above_black = words.shortfall(get(rows, 0, _LEVELS + at), noise.black)
        sigma = words.smaller(words.times_fraction(above_black, noise.slope * words.ONE) + noise.least, noise.most)
        excess = words.shortfall(_blurred(above, here, below), words.times_fraction(sigma, DOUBT * words.ONE))
        doubt, kept = words.smaller(excess, span) * slope, get(rows, 0, _SHARES + at)
        share = kept - words.times_fraction(kept, words.times_fraction(doubt, doubt))
        put(rows, 0, _SHARES + at, share)
        # The new frame weighs w = 1/n, and the next will weigh w / (1 + w), which is nearly w − w² + w³/2.
        weight = words.ONE - share
        fall = words.times_fraction(words.times_fraction(weight, weight), words.ONE - (weight >> 1))
        put(keep, y, x, words.smaller(share + fall, work.most_keep * words.ONE))
        # A straight line from σ down to σ / 8, which lies between σ / n and σ / √n.
        left_over = words.times_fraction(
            sigma, words.times_fraction(weight + (share >> 3), noise.grain * words.ONE)
        )
        put(work.left.rows, y, x, words.larger(left_over, noise.frozen) << 2)
        for plane in work.keep.before.rows, keep, work.left.rows:
            prefetch(plane, y + _QUAD_ROWS, x + MARGIN)
        above, here, changes = here, below, words.capped_sum(changes, here)
    row, column = top // TILE_HEIGHT, left // TILE_WIDTH
    work.tiles[0, row, column] = words.total(get(rows, 0, _LEVELS + _QUAD_ROWS // 2 * PITCH)) * (1 / words.LANES)
    work.tiles[1, row, column] = words.total(changes) * (1 / (words.LANES * _QUAD_ROWS))


@inline
def _blend(step: _Step, limit: int, share: Vector, y: int, x: int, rows: Array, at: int) -> None:
    new = get(rows, 0, _NEW + at)
    change = new - get(rows, 0, _PAST + at)
    share = words.smaller(words.shortfall(limit, words.magnitude(change)) * int(2 * words.ONE / limit), share)
    put(step.now.rows, y, x, new - words.times_fraction(change, share))
    prefetch(step.before.rows, y + (TILE_HEIGHT >> step.now.shift_y) + 2, x + MARGIN)
    prefetch(step.now.rows, y + (TILE_HEIGHT >> step.now.shift_y), x + MARGIN)


@inline
def _blend_tile(step: _Step, sigma: float, top: int, left: int, rows: Array) -> None:
    limit, shift_y = int(min(max(OUTLIER * sigma, 2), 10_000)), step.now.shift_y
    if step.now.shift_x:
        for row in range(TILE_HEIGHT >> shift_y):
            share = get(rows, 0, _SHARES + (row << shift_y >> 1) * PITCH)
            _blend(step, limit, share, (top >> shift_y) + row, left >> 1, rows, row * PITCH)
        return
    for quad_row in range(_QUAD_ROWS):
        for part in range(0, TILE_WIDTH, words.LANES):
            share = words.get_doubled(rows, 0, _SHARES + quad_row * PITCH + part // 2)
            for row in range(2 * quad_row, 2 * quad_row + 2):
                _blend(step, limit, share, top + row, left + part, rows, row * PITCH + part)


@kernel
def _average(
    sources: tuple[Array, ...], steps: tuple[_Step, ...], work: _Work, rows: Array, first: int, stop: int
) -> None:
    keep = work.keep.now
    for top in range(first * TILE_HEIGHT, stop * TILE_HEIGHT, TILE_HEIGHT):
        for left in range(0, sources[0].shape[1], TILE_WIDTH):
            _read_tile(sources[0], work.bits, steps[0].now, top, left, rows)
            warp_tile(steps[0].before, work.flow, top, left, rows, _PAST)
            shift_tile(work.keep.before, work.flow, top, left, rows, _SHARES)
            _note_changes(rows)
            _weigh(work, top, left, rows)
            _blend_tile(steps[0], work.noise.most, top, left, rows)
            for index in range(1, len(sources)):
                _read_tile(sources[index], work.bits, steps[index].now, top, left, rows)
                shift_tile(steps[index].before, work.flow, top, left, rows, _PAST)
                _blend_tile(steps[index], 0.8 * work.noise.typical, top, left, rows)
        for _, now in steps:
            for y in range(top >> now.shift_y, top + TILE_HEIGHT >> now.shift_y):
                repeat_ends(now.rows, y, now.width)
        for y in range(top >> 1, top + TILE_HEIGHT >> 1):
            put(keep.rows, y, keep.width, 0)  # nothing is known of what lies beside the picture
