"""Plain NumPy readings of the infrared kernels."""

import numpy as np

from tests.reference import pixels
from tests.reference.methods.auto import shifted


def repair(counts, least_excess):
    """On a first frame, when only a pixel at an end of a 14-bit range can be known to be stuck."""
    value = counts.astype(float)

    def cross(reach):
        padded = np.pad(value, reach, "reflect")
        inner, before, after = slice(reach, -reach), slice(None, -2 * reach), slice(2 * reach, None)
        return padded[inner, before], padded[inner, after], padded[before, inner], padded[after, inner]

    left, right, up, down = cross(1)
    hot = value - np.maximum(np.minimum(left, right), np.minimum(up, down))
    cold = np.minimum(np.maximum(left, right), np.maximum(up, down)) - value
    near, far = np.median(cross(1), 0), np.median(cross(2), 0)
    winged = (near - far) * (value - far) > 0.25 * (value - far) ** 2
    stuck = (np.maximum(hot, cold) > least_excess) & ~winged & np.isin(counts, (0, 16383))
    return np.where(stuck, np.floor(near + 0.5), value)


def column_bends(counts, rows, noise):
    bends, typical = -np.diff(counts[rows].astype(float), 2) / 2, 0
    for _ in range(5):
        typical = np.average(bends, 0, 1 / np.maximum(abs(bends - typical), noise))
    return typical


def render(counts, stripes, maps, factor, curve, look):
    def blurred(before, centre, after):
        pull = (before + after) / 2 - centre
        return centre + pull / 2 * np.maximum(1 - abs(pull) / look.noise_limit, 0)

    level = (counts.main - stripes.astype(float) - counts.black) / counts.span
    for _ in "xy":
        level = blurred(shifted(level, -1), level, shifted(level, 1)).T
    slope, offset, gain = (pixels.upsample(small, level.shape, factor, factor) for small in maps)
    base = slope * level + offset
    shaded = (base - look.pedestal) * gain + look.pedestal
    grey = np.interp(shaded / (1 + abs(shaded)), np.linspace(-1, 1, curve.size), curve[0])
    detail = (level - base) * look.detail_gain
    room = np.maximum(np.where(detail > 0, 0.995 - grey, grey - 0.005), 1e-4)
    return (grey + detail * room / np.hypot(room, detail)) * look.scale + look.offset
