"""Averaging each frame with its past, along the motion.

Every 2×2 *quad* has a `keep`: the share that its past gets, 1 − 1/n after n frames that matched. Where
the frame differs from its moved past by more than noise explains, that share falls and the count starts again.
"""

from typing import NamedTuple

import numpy as np

from rtkernels.pixels.clean import TILE_HEIGHT, TILE_WIDTH, Plane, bits_of, repeat_ends
from rtkernels.pixels.history import Average
from rtkernels.pixels.picture import Bands, Picture, one_band
from rtkernels.pixels.tiles import tile_map
from rtkernels.pixels.warp import Flow, Tile, shift_tile, warp_tile
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import Vector, get, prefetch, put, scratch_rows, words

# In units of σ: the mean change around a quad from which its past is doubted, and at which it is dropped.
DOUBT, DROP = 0.5, 2.2
OUTLIER = 6.0  # a pixel that changes this much keeps no past; the doubt starts at half of it
_QUAD_ROWS = TILE_HEIGHT // 2

# A tile is worked on from start to end while it is in the nearest cache. Each row of quads has two notes.
_NOTE_SIZE = 2 * words.LANES
_CHANGES, _LEVELS = range(0, _NOTE_SIZE, words.LANES)
_SHARES_SIZE = _QUAD_ROWS * words.LANES  # of a tile


class Noise(NamedTuple):
    """In 14-bit levels. At a level, σ = min(least + slope × (level − black), most)."""

    black: float
    least: float
    slope: float
    most: float
    typical: float
    grain: float  # the share of σ that is grain, for the blur to remove; the rest is compression's flicker
    frozen: float  # the σ that averaging cannot remove


class _Way(NamedTuple):
    """One plane's way from the last frame to this one."""

    before: Plane
    now: Plane


class _Work(NamedTuple):
    flow: Flow
    noise: Noise
    most_keep: float
    bits: int
    ahead: int  # rows from one strip of tiles to the next
    keep: _Way
    left: Plane
    tiles: Array
    steps: Array


class _New(NamedTuple):
    """A tile of the new frame."""

    rows: Array  # for `words.load_scaled_inside`
    y: int
    x: int
    bits: int


class _Scratch(NamedTuple):
    notes: Array
    shares: Array  # that the past gets, for a strip of tiles
    new: Array  # for a tile that sticks out of the picture
    past: Array
    keep: Array


class Findings(NamedTuple):
    """What averaging finds out."""

    left: Plane  # four times the σ that is left in each quad
    tiles: Array  # two maps: the mean level and the mean change of each tile

    @classmethod
    def blank(cls, size: tuple[int, int]) -> "Findings":
        return cls(Plane.blank(size, 1, 1), np.zeros((2, *tile_map(size).shape), np.float32))


def average(
    picture: Picture,
    before: Average,
    flow: Flow,
    noise: Noise,
    most_keep: float,
    steps: Array,
    now: Average,
    findings: Findings,
    bands: Bands = one_band,
) -> None:
    """Fill `now` and `findings`.

    The tile map `steps` holds n where the picture counts for 2^(n − 1) frames; a tile with 0 is left alone.
    """
    left, tiles = findings
    ahead = -TILE_HEIGHT if now.is_lower else TILE_HEIGHT
    work = _Work(flow, noise, most_keep, bits_of(picture), ahead, _Way(before.keep, now.keep), left, tiles, steps)
    sources, ways = picture.planes, tuple(map(_Way, before.clean.planes, now.clean.planes))

    def in_strips(first: int, stop: int) -> None:
        moved = scratch_rows(TILE_HEIGHT + _QUAD_ROWS, TILE_WIDTH, np.int16)
        notes = scratch_rows(1, _QUAD_ROWS * _NOTE_SIZE, np.int16)
        shares = scratch_rows(1, tiles.shape[2] * _SHARES_SIZE + 1, np.int16)
        new = scratch_rows(TILE_HEIGHT, TILE_WIDTH, picture.main.dtype.type)
        _average(sources, ways, work, _Scratch(notes, shares, new, moved, moved[TILE_HEIGHT:]), first, stop)

    bands(tiles.shape[1], in_strips)


@inline
def _blurred(before: Vector, centre: Vector, after: Vector) -> Vector:
    return words.midpoint(words.midpoint(before, after), centre)


@inline
def _new_tile(source: Array, way: _Way, work: _Work, top: int, left: int, spare: Array) -> _New:
    shift_x, shift_y = way.now.shift_x, way.now.shift_y
    rows, y, x = source, top >> shift_y, left >> shift_x
    height, width = TILE_HEIGHT >> shift_y, TILE_WIDTH >> shift_x
    if y + height > source.shape[0] or x + width > source.shape[1]:
        for row in range(height):
            for part in range(0, width, words.LANES):
                words.store(spare, row, part, words.load(source, min(y + row, len(source) - 1), x + part))
        rows, y, x = spare, 0, 0
    return _New(rows, y, x, work.bits)


@inline
def _compared(new: _New, past: Tile, row: int, part: int) -> tuple[Vector, Vector]:
    """The new samples, and how far they lie above the past."""
    samples = words.load_scaled_inside(new.rows, new.y + row, new.x + part, new.bits)
    return samples, samples - get(past.rows, past.y + row, past.x + part)


@inline
def _mean_change(new: _New, past: Tile, row: int, part: int) -> tuple[Vector, Vector]:
    """The upper of two rows, and their mean change."""
    (samples, upper), (_, lower) = _compared(new, past, row, part), _compared(new, past, row + 1, part)
    return samples, words.midpoint(words.magnitude(upper), words.magnitude(lower))


@inline
def _note_changes(new: _New, past: Tile, notes: Array) -> None:
    for quad_row in range(_QUAD_ROWS):
        left_levels, left = _mean_change(new, past, 2 * quad_row, 0)
        right_levels, right = _mean_change(new, past, 2 * quad_row, words.LANES)
        change = words.midpoint(words.evens(left, right), words.odds(left, right))
        beside = words.neighbours(change)
        put(notes, 0, quad_row * _NOTE_SIZE + _CHANGES, _blurred(beside[0], change, beside[1]))
        put(notes, 0, quad_row * _NOTE_SIZE + _LEVELS, words.evens(left_levels, right_levels))


@inline
def _share_at(left: int, quad_row: int) -> int:
    return left // TILE_WIDTH * _SHARES_SIZE + quad_row * words.LANES


@inline
def _fetch(rows: Array, top: int, left: int, height: int, vector: int) -> None:
    """Each tile asks for its share of the next strip, as if that were one long row."""
    prefetch(rows, top, left * height + vector * words.LANES)


@inline
def _weigh(work: _Work, keeps: Tile, top: int, left: int, scratch: _Scratch) -> None:
    """Notes the share that the past gets now, from the moved `keep`."""
    noise, keep, notes, changes = work.noise, work.keep.now.rows, scratch.notes, words.splat(0)
    span, x = int(min(max((DROP - DOUBT) * noise.typical, 1), 4000)), left >> 1
    slope, row, column = int(words.ONE / span), top // TILE_HEIGHT, left // TILE_WIDTH
    above = here = get(notes, 0, _CHANGES)
    for quad_row in range(_QUAD_ROWS):
        y, at = (top >> 1) + quad_row, quad_row * _NOTE_SIZE
        below = get(notes, 0, min(quad_row + 1, _QUAD_ROWS - 1) * _NOTE_SIZE + _CHANGES)
        above_black = words.shortfall(get(notes, 0, at + _LEVELS), noise.black)
        sigma = words.smaller(words.times_fraction(above_black, noise.slope * words.ONE) + noise.least, noise.most)
        excess = words.shortfall(_blurred(above, here, below), words.times_fraction(sigma, DOUBT * words.ONE))
        doubt, kept = words.smaller(excess, span) * slope, get(keeps.rows, keeps.y + quad_row, keeps.x)
        share = kept - words.times_fraction(kept, words.times_fraction(doubt, doubt))
        put(scratch.shares, 0, _share_at(left, quad_row), share)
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
            _fetch(plane, ((top + work.ahead) >> 1), left >> 1, _QUAD_ROWS, quad_row)
        above, here, changes = here, below, words.capped_sum(changes, here)
    if work.steps[row, column] > 1:
        for at in range(_share_at(left, 0), _share_at(left, _QUAD_ROWS), words.LANES):
            for _ in range(1, work.steps[row, column]):
                put(
                    scratch.shares,
                    0,
                    at,
                    words.times_fraction(get(scratch.shares, 0, at), get(scratch.shares, 0, at)),
                )
    middle = get(notes, 0, _QUAD_ROWS // 2 * _NOTE_SIZE + _LEVELS)
    work.tiles[0, row, column] = words.total(middle) * (1 / words.LANES)
    work.tiles[1, row, column] = words.total(changes) * (1 / (words.LANES * _QUAD_ROWS))


@inline
def _blended(new: _New, past: Tile, row: int, part: int, sigma: float, share: Vector) -> Vector:
    samples, change = _compared(new, past, row, part)
    limit = int(min(max(OUTLIER * sigma, 2), 10_000))
    share = words.smaller(words.shortfall(limit, words.magnitude(change)) * int(2 * words.ONE / limit), share)
    return samples - words.times_fraction(change, share)


@inline
def _blend_full_size(
    way: _Way, new: _New, past: Tile, work: _Work, sigma: float, corner: tuple[int, int], shares: Array
) -> None:
    top, left = corner
    for quad_row in range(_QUAD_ROWS):
        share = get(shares, 0, _share_at(left, quad_row))
        first, second = words.woven(share, share)
        for row in 2 * quad_row, 2 * quad_row + 1:
            put(way.now.rows, top + row, left, _blended(new, past, row, 0, sigma, first))
            put(
                way.now.rows,
                top + row,
                left + words.LANES,
                _blended(new, past, row, words.LANES, sigma, second),
            )
            for vector in 2 * row, 2 * row + 1:
                _fetch(way.before.rows, top + work.ahead, left, TILE_HEIGHT, vector)
                _fetch(way.now.rows, top + work.ahead, left, TILE_HEIGHT, vector)
            _fetch(new.rows, top + work.ahead, left, TILE_HEIGHT, 2 * row)


@inline
def _blend_half_width(
    way: _Way, new: _New, past: Tile, work: _Work, sigma: float, corner: tuple[int, int], shares: Array
) -> None:
    (top, left), shift = corner, way.now.shift_y
    y, x, height, ahead = top >> shift, left >> 1, TILE_HEIGHT >> shift, work.ahead >> shift
    for first in range(0, height, _QUAD_ROWS):
        for row in range(first, first + _QUAD_ROWS):
            share = get(shares, 0, _share_at(left, row << shift >> 1))
            put(way.now.rows, y + row, x, _blended(new, past, row, 0, sigma, share))
            for rows in way.before.rows, way.now.rows:
                _fetch(rows, y + ahead, x, height, row)
            _fetch(new.rows, y + ahead, x, height, row)


@inline
def _luma_strip(source: Array, way: _Way, work: _Work, top: int, scratch: _Scratch) -> None:
    for left in range(0, source.shape[1], TILE_WIDTH):
        if not work.steps[top // TILE_HEIGHT, left // TILE_WIDTH]:
            continue
        new = _new_tile(source, way, work, top, left, scratch.new)
        past = warp_tile(way.before, work.flow, top, left, scratch.past)
        _note_changes(new, past, scratch.notes)
        _weigh(work, shift_tile(work.keep.before, work.flow, top, left, scratch.keep), top, left, scratch)
        _blend_full_size(way, new, past, work, work.noise.most, (top, left), scratch.shares)


@inline
def _chroma_strip(source: Array, way: _Way, work: _Work, top: int, scratch: _Scratch) -> None:
    sigma = 0.8 * work.noise.typical
    for left in range(0, source.shape[1] << way.now.shift_x, TILE_WIDTH):
        if not work.steps[top // TILE_HEIGHT, left // TILE_WIDTH]:
            continue
        new = _new_tile(source, way, work, top, left, scratch.new)
        past = shift_tile(way.before, work.flow, top, left, scratch.past)
        if way.now.shift_x:
            _blend_half_width(way, new, past, work, sigma, (top, left), scratch.shares)
        else:
            _blend_full_size(way, new, past, work, sigma, (top, left), scratch.shares)


@kernel
def _average(
    sources: tuple[Array, ...], ways: tuple[_Way, ...], work: _Work, scratch: _Scratch, first: int, stop: int
) -> None:
    keep = work.keep.now
    for strip in range(stop - first):
        top = (first if work.ahead > 0 else stop - 1) * TILE_HEIGHT + strip * work.ahead
        _luma_strip(sources[0], ways[0], work, top, scratch)
        for index in range(1, len(sources)):
            _chroma_strip(sources[index], ways[index], work, top, scratch)
        if work.steps[top // TILE_HEIGHT, 0] or work.steps[top // TILE_HEIGHT, -1]:
            for _, now in ways:
                for y in range(top >> now.shift_y, top + TILE_HEIGHT >> now.shift_y):
                    repeat_ends(now.rows, y, now.width)
            for y in range(top >> 1, top + TILE_HEIGHT >> 1):
                put(keep.rows, y, keep.width, 0)  # nothing is known of what lies beside the picture
