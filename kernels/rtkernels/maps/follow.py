"""Maps over time."""

import math

from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import (
    LANES,
    Vector,
    lane_numbers,
    load,
    magnitude,
    maximum,
    reciprocal,
    splat,
    store,
    total,
    where,
)
from rtkernels.simd.elementary import clamp, exp2, mix

DARK = 4 / 255  # a change is judged against at least this level, below which it may be noise
REAL_CHANGE = 0.15, 0.5  # relative changes between which following speeds up
HASTE = 60.0  # how many times faster a real change is followed


def follow(state: Array, target: Array, time_constants: float) -> None:
    """Move `state` towards `target` in place, as an exponential decay that hurries on large changes."""
    _follow(state, target, min(time_constants, 20.0) / math.log(2))


def changed_share(before: Array, after: Array, threshold: float) -> float:
    """The share of cells whose relative change is above `threshold`."""
    return float(_count_changed(before, after, threshold)) / before.size


@inline
def _relative_change(before: Vector, after: Vector) -> Vector:
    return magnitude(after - before) * reciprocal(maximum(before, after) + DARK)


@kernel
def _follow(state: Array, target: Array, halvings: float) -> None:
    low, high = REAL_CHANGE
    for y in range(state.shape[0]):
        for x in range(0, state.shape[1], LANES):
            old, new = load(state, y, x), load(target, y, x)
            urgency = clamp((_relative_change(old, new) - low) * (1 / (high - low)), 0.0, 1.0)
            kept = exp2(maximum((1.0 + (HASTE - 1) * urgency * urgency) * -halvings, -30.0))
            # Landing on the target keeps a decay towards zero out of the slow denormal range.
            store(state, y, x, where(magnitude(old - new) < 1e-7, new, mix(new, old, kept)))


@kernel
def _count_changed(before: Array, after: Array, threshold: float) -> float:
    count, width = splat(0.0), before.shape[1]
    for y in range(before.shape[0]):
        for x in range(0, width, LANES):
            changed = where(_relative_change(load(before, y, x), load(after, y, x)) > threshold, 1.0, 0.0)
            count += where(lane_numbers() < width - x, changed, 0.0)
    return total(count)  # type: ignore[no-any-return]
