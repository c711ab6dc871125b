"""Plain NumPy readings of the infrared kernels."""

import numpy as np
from scipy import ndimage

from rtkernels.methods.infrared.curve import LEVELS
from tests.reference import pixels
from tests.reference.denoising import shifted


def mean(plane, size):
    return ndimage.uniform_filter(plane.astype(float), size, mode="nearest")


def column_bends(lines, noise):
    bends, typical = -np.diff(lines.astype(float), 2) / 2, 0
    for _ in range(5):
        typical = np.average(bends, 0, 1 / np.maximum(abs(bends - typical), noise))
    return typical


def average(new, past, vector, keep, sigma):
    def mismatch(change):
        around = ndimage.convolve(change, np.outer([1, 2, 1], [1, 2, 1]) / 16, mode="nearest")
        return np.minimum((around / (1.3 * sigma)) ** 2 + (change / (4 * sigma)) ** 2, 1e4)

    changes = np.array([new - past, new - ndimage.shift(past, np.negative(vector), order=1, mode="nearest")])
    mismatches = np.array([mismatch(change) for change in changes])
    weights = mismatches[::-1] ** 2 + 0.02
    return new - np.average(changes, 0, weights) * keep / (1 + np.average(mismatches, 0, weights) ** 3)


def learn(counts, known, looks, sigma):
    """Where everything moves. True only away from the edges."""
    fine = counts - mean(counts, 15)
    weight = np.maximum(1 - (ndimage.maximum_filter(abs(mean(fine, 3)), 5) / (1.2 * sigma)) ** 2, 0)
    looks = looks * 63 / 64 + weight
    return known + (np.clip(fine - known, -3 * sigma, 3 * sigma) * weight - known / 32) / (looks + 2), looks


def base_lines(means, squares, edge):
    variance = np.maximum(mean(squares, 3) - mean(means, 3) ** 2, 0)
    slope = variance / (variance + edge**2)
    return mean(slope, 3), mean(mean(means, 3) * (1 - slope), 3)


def local_curves(greys, step, local):
    """Rows × columns × stops."""
    stops = np.linspace(0, 1, 32)
    distances = stops - greys[..., None]
    weights = np.maximum(1 - (distances / local.similar) ** 2, 0) ** 2
    sums = np.zeros((*(-(-cells // step) + 1 for cells in greys.shape), 2, 32))
    np.add.at(
        sums, tuple((np.indices(greys.shape) + step // 2) // step), np.stack([weights, weights * distances], 2)
    )
    for axis in 0, 1:
        sums = ndimage.convolve1d(sums, np.array([1, 2, 3, 2, 1]) / 9, axis, mode="constant")
    weights, distances = np.moveaxis(sums / step**2, 2, 0)
    shift = distances / (weights + 0.02) * local.gain / (1 + local.shyness * weights[..., -1:])
    warmth = np.maximum(2 * stops - 1, 0)
    grey = 0.5 + (stops - 0.5) * (0.98 - local.squeeze * (1 - warmth**3))
    room = np.where(shift > 0, (1 - grey) * (1.01 - warmth**2), grey) * local.most_shift
    level = grey + shift * room / np.hypot(room, shift) - 0.4 * stops
    rising = np.maximum.accumulate(level, 2) + np.minimum.accumulate(level[..., ::-1], 2)[..., ::-1]
    return np.clip(rising / 2 + 0.4 * stops, 0.005, 0.995)


def render(counts, tones, greys, factor, look):
    def blurred(before, centre, after):
        pull = (before + after) / 2 - centre
        return centre + pull / 2 * np.maximum(1 - abs(pull) / look.noise_limit, 0)

    counts = counts.astype(float)
    for _ in "xy":
        counts = blurred(shifted(counts, 0, -1), counts, shifted(counts, 0, 1)).T
    level = (counts - look.centre) / look.spread
    slope, offset = (pixels.upsample(small, level.shape, factor, factor) for small in tones.lines)
    base = slope * level + offset
    evened = base - tones.everywhere.glow_across - tones.everywhere.glow_down[:, None]
    grey, steepness = (
        np.interp(evened, LEVELS, greys),
        (np.diff(greys) / np.diff(LEVELS))[LEVELS.searchsorted(evened) - 1],
    )
    if tones.spacing:
        places = *((np.indices(level.shape) + 0.5) / tones.spacing), grey * 31
        grey = ndimage.map_coordinates(
            tones.nodes.reshape(len(tones.nodes), -1, 32)[:, 1:-1] / 32767, places, order=1
        )
    detail = (level - base) * np.minimum(8 * steepness, look.detail_gain)
    room = np.maximum(np.where(detail > 0, 0.995 - grey, grey - 0.005), 1e-4)
    return (grey + detail * room / np.hypot(room, detail)) * look.scale + look.offset
