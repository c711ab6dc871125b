"""Plain NumPy readings of the kernels that work on small maps."""

import numpy as np
from scipy import ndimage


def box_max(source, radius):
    return ndimage.maximum_filter(source, 2 * radius + 1, mode="nearest")


def box_min(source, radius):
    return ndimage.minimum_filter(source, 2 * radius + 1, mode="nearest")


def box_mean(source, radius):
    def window_sum(values):
        return ndimage.uniform_filter(values, 2 * radius + 1, mode="constant")

    return window_sum(source.astype(float)) / window_sum(np.ones(source.shape))


def fuse(value, closed, mean, weight, least):
    def similarity(a, b):
        return 2 * a * b / (a * a + b * b)

    point, bright, wide = (
        np.maximum(each.astype(float), 1e-4) for each in (value, weight * closed, weight * mean)
    )
    weights = similarity(point, bright), similarity(bright, wide), 1 - similarity(point, wide)
    return np.maximum((weights[0] * bright + weights[1] * wide + weights[2] * point) / sum(weights), least)


def relative_change(before, after):
    return abs(after - before) / (np.maximum(before, after) + 4 / 255)


def follow(state, target, time_constants):
    urgency = np.clip((relative_change(state, target) - 0.15) / 0.35, 0, 1)
    return target + (state - target) * np.exp(-time_constants * (1 + 59 * urgency**2))
