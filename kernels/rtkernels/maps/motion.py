"""Finding what moves, on maps of mean luma."""

import math

import numpy as np

from rtkernels.runtime.jit import kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, lane_numbers, load, magnitude, minimum, splat, store, total, where
from rtkernels.simd.elementary import clamp

FLICKER = 0.015  # a cell's brightness may waver by this share without anything moving


def stillness(mean: Array, average: Array, limit: float) -> Array:
    """1 where a cell is within `limit` of its running average, falling to 0 at twice that."""
    out = np.empty_like(mean)
    _stillness(mean, average, limit, out)
    return out


def accumulate(mean: Array, still: Array, most: float, count: Array, average: Array) -> Array:
    """Count the frames for which each cell was still, and average them. Returns the past's share."""
    keep = np.empty_like(mean)
    _accumulate(mean, still, most, count, average, keep)
    return keep


def pan_agreement(before: Array, after: Array, least_slope: float) -> float:
    """From 0 to 1: how far the cells on a slope agree that the whole picture moved one way."""
    across, down, voters = _vote(before, after, least_slope)
    return math.hypot(across, down) / (voters + 20)


@kernel
def _stillness(mean: Array, average: Array, limit: float, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(0, out.shape[1], LANES):
            now = load(mean, y, x)
            store(out, y, x, clamp(2.0 - magnitude(now - load(average, y, x)) / (limit + FLICKER * now), 0.0, 1.0))


@kernel
def _accumulate(mean: Array, still: Array, most: float, count: Array, average: Array, keep: Array) -> None:
    for y in range(keep.shape[0]):
        for x in range(0, keep.shape[1], LANES):
            frames = minimum(load(count, y, x) * load(still, y, x) + 1.0, most)
            share, now = 1.0 - 1.0 / frames, load(mean, y, x)
            store(count, y, x, frames)
            store(keep, y, x, share)
            # The offset keeps a decay towards zero out of the slow denormal range.
            store(average, y, x, now + (load(average, y, x) - now) * share + 1e-9)


@kernel
def _vote(before: Array, after: Array, least_slope: float) -> tuple[float, float, float]:
    across, down, voters = splat(0.0), splat(0.0), splat(0.0)
    width = after.shape[1]
    for y in range(1, after.shape[0] - 1):
        for x in range(1, width - 1, LANES):
            inside = where(lane_numbers() < width - 1 - x, 1.0, 0.0)
            change = clamp((load(after, y, x) - load(before, y, x)) * (10 / least_slope), -1.0, 1.0)
            slope_x = (
                clamp((load(after, y, x + 1) - load(after, y, x - 1)) * (1 / least_slope), -1.0, 1.0) * inside
            )
            slope_y = (
                clamp((load(after, y + 1, x) - load(after, y - 1, x)) * (1 / least_slope), -1.0, 1.0) * inside
            )
            across += change * slope_x
            down += change * slope_y
            voters += 0.5 * (slope_x * slope_x + slope_y * slope_y)
    return total(across), total(down), total(voters)
