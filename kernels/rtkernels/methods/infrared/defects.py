"""Faults of an infrared sensor: stuck pixels, uneven response and column stripes."""

from typing import NamedTuple

import numpy as np

from rtkernels.pixels.picture import Bands, Picture, luma_level, one_band
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    get,
    load,
    magnitude,
    maximum,
    prefetch,
    put,
    reciprocal,
    scratch_rows,
    splat,
    store,
    store_level,
    words,
)

STUCK_AFTER = 8  # frames in which a lone outlier kept its value while its neighbours changed
_MOST_WING = 0.25  # optics spread a real point: its neighbours bend by more than this share of it
_FRAME, _SURROUNDINGS, _STREAK = range(3)


def copy_luma(picture: Picture, out: Array) -> None:
    _copy_luma(picture, out)


class History(NamedTuple):
    """What `repair` remembers. Only the notes of suspect pixels are ever touched."""

    previous: Array
    notes: Array

    @classmethod
    def starting_with(cls, counts: Array) -> "History":
        return cls(counts.astype(np.uint16), np.zeros((*counts.shape, 3), np.uint16))


def repair(
    counts: Array, least_excess: float, history: History, frame: int, out: Array, bands: Bands = one_band
) -> None:
    """Copy `counts` to a uint16 plane, with its stuck pixels replaced. Frames are numbered in order.

    A pixel is stuck if it stands out by `least_excess` with no wings, and either sits at the end
    of the converter's range or has stopped responding. A real target has wings, or has noise.
    """

    def work(first: int, stop: int) -> None:
        _repair(
            counts,
            min(int(least_excess), 32767),
            *history,
            frame,
            scratch_rows(1, out.shape[1], np.int16),
            out,
            first,
            stop,
        )

    bands(len(out), work)


def correct(counts: Array, gain: Array, offset: Array, bad: Array) -> None:
    """Apply a calibration in place. A row of `bad` is a pixel's (y, x), then that of two good ones near it."""
    _correct(counts, gain, offset, bad)


def column_bends(counts: Array, first: int, stop: int, step: int, noise: float) -> Array:
    """How far each column typically lies above the mean of the two beside it, over `range(first, stop, step)`."""
    out = np.empty((1, counts.shape[1]), np.float32)
    _column_bends(counts, first, stop, step, noise, scratch_rows(1, len(range(first, stop, step)) * LANES), out)
    bends: Array = out[0, :-2]  # the first and the last column have none
    return bends


@kernel
def _copy_luma(picture: Picture, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(0, out.shape[1], LANES):
            store_level(out, y, x, luma_level(picture, y, x), picture.top)


@inline
def _mirrored(index: int, size: int) -> int:
    return min(max(min(abs(index), 2 * size - 2 - index), 0), size - 1)


@inline
def _cross(counts: Array, y: int, x: int, reach: int) -> tuple[int, int, int]:
    """Of the four pixels this far away: the lower and the higher of the middle two, and the sum."""
    height, width = counts.shape
    left, right = int(counts[y, _mirrored(x - reach, width)]), int(counts[y, _mirrored(x + reach, width)])
    up, down = int(counts[_mirrored(y - reach, height), x]), int(counts[_mirrored(y + reach, height), x])
    first, second = max(min(left, right), min(up, down)), min(max(left, right), max(up, down))
    return min(first, second), max(first, second), np.int64(left + right + up + down)  # type: ignore[return-value]


@inline
def _is_at_an_end(value: int) -> bool:
    """Whether it is 0, or ten or more ones in binary, however far up the word they lie."""
    ones = value | (value - 1)
    return value == 0 or ((ones + 1) & ones == 0 and ones >= 1023 * (value & -value))


@inline
def _judge(counts: Array, notes: Array, frame: int, out: Array, y: int, x: int) -> None:
    """For an outlier that has kept its value since the last frame."""
    value = np.int64(counts[y, x])
    low, high, surroundings = _cross(counts, y, x, 1)
    far_low, far_high, _ = _cross(counts, y, x, 2)
    near, far = (low + high) / 2, (far_low + far_high) / 2
    if (near - far) * (value - far) > _MOST_WING * (value - far) ** 2:
        return
    if notes[y, x, _FRAME] != (frame - 1) & 0xFFFF:
        notes[y, x, _STREAK] = 0
    elif notes[y, x, _SURROUNDINGS] != surroundings & 0xFFFF:  # a frozen frame teaches nothing
        notes[y, x, _STREAK] = min(notes[y, x, _STREAK] + 1, STUCK_AFTER)
    notes[y, x, _FRAME], notes[y, x, _SURROUNDINGS] = frame & 0xFFFF, surroundings & 0xFFFF
    if _is_at_an_end(value) or notes[y, x, _STREAK] == STUCK_AFTER:  # type: ignore[arg-type]
        out[y, x] = near + 0.5


@kernel
def _repair(
    counts: Array,
    least_excess: float,
    previous: Array,
    notes: Array,
    frame: int,
    rows: Array,
    out: Array,
    first: int,
    stop: int,
) -> None:
    height, width = counts.shape
    for y in range(first, stop):
        above, below = _mirrored(y - 1, height), _mirrored(y + 1, height)
        for x in range(0, width, words.LANES):
            level = words.load(counts, y, x)
            put(rows, 0, x, level)
            words.store(out, y, x, level)
        put(rows, 0, -words.LANES, counts[y, _mirrored(-1, width)])
        put(rows, 0, width, counts[y, _mirrored(width, width)])
        for x in range(0, width, words.LANES):
            level, left, right = get(rows, 0, x), get(rows, 0, x - 1), get(rows, 0, x + 1)
            prefetch(counts, y + 4, x)
            prefetch(previous, y + 3, x)
            prefetch(out, y + 3, x)
            up, down = words.load(counts, above, x), words.load(counts, below, x)
            # Taking the calmer neighbour of each axis finds pairs of stuck pixels too, but no lines.
            hot = words.shortfall(level, words.larger(words.smaller(left, right), words.smaller(up, down)))
            cold = words.shortfall(words.smaller(words.larger(left, right), words.larger(up, down)), level)
            outliers = words.nonzero_lanes(words.shortfall(words.larger(hot, cold), least_excess))
            suspects = outliers & ~words.nonzero_lanes(level - words.load(previous, y, x))
            words.store(previous, y, x, level)
            while suspects:
                column, suspects = x + words.lowest_lane(suspects), suspects & suspects - 1
                if column < width:
                    _judge(counts, notes, frame, out, y, column)


@kernel
def _correct(counts: Array, gain: Array, offset: Array, bad: Array) -> None:
    for y in range(counts.shape[0]):
        for x in range(0, counts.shape[1], LANES):
            store_level(counts, y, x, load(counts, y, x) * load(gain, y, x) + load(offset, y, x), 65535.0)
    for index in range(len(bad)):
        first, second = counts[bad[index, 2], bad[index, 3]], counts[bad[index, 4], bad[index, 5]]
        counts[bad[index, 0], bad[index, 1]] = (first + second + 1) // 2


@kernel
def _column_bends(counts: Array, first: int, stop: int, step: int, noise: float, strip: Array, out: Array) -> None:
    for x in range(0, out.shape[1], LANES):
        count, typical = 0, splat(0.0)
        for y in range(first, stop, step):
            put(
                strip,
                0,
                count * LANES,
                load(counts, y, x + 1) - (load(counts, y, x) + load(counts, y, x + 2)) * 0.5,
            )
            count += 1
        # Weighting each row by its nearness to the last estimate converges on about the median.
        for _ in range(5):
            weighted, weights = splat(0.0), splat(0.0)
            for index in range(count):
                bend = get(strip, 0, index * LANES)
                weight = reciprocal(maximum(magnitude(bend - typical), noise))
                weighted += weight * bend
                weights += weight
            typical = weighted / weights
        store(out, 0, x, typical)
