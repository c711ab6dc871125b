"""Plain NumPy readings of the kernels that work on small maps."""

import numpy as np
from scipy import linalg, ndimage, sparse


def box_max(source, radius):
    return ndimage.maximum_filter(source, 2 * radius + 1, mode="nearest")


def box_min(source, radius):
    return ndimage.minimum_filter(source, 2 * radius + 1, mode="nearest")


def box_mean(source, radius):
    def window_sum(values):
        return ndimage.uniform_filter(values, 2 * radius + 1, mode="constant")

    return window_sum(source.astype(float)) / window_sum(np.ones(source.shape))


def relative_change(before, after):
    return abs(after - before) / (np.maximum(before, after) + 4 / 255)


def follow(state, target, time_constants):
    urgency = np.clip((relative_change(state, target) - 0.15) / 0.35, 0, 1)
    return target + (state - target) * np.exp(-time_constants * (1 + 59 * urgency**2))


def guided_lines(mean, mean_square, radius, epsilon):
    local = box_mean(mean, radius)
    variance = np.maximum(box_mean(mean_square, radius) - local**2, 0)
    slope = variance / (variance + epsilon)
    return box_mean(slope, radius), box_mean(local * (1 - slope), radius)


def least_squares(target, down, across):
    """The exact minimum, by a sparse direct solve."""
    index, system = np.arange(target.size).reshape(target.shape), sparse.identity(target.size)
    for first, second, weights in (
        (index[:-1], index[1:], down[:-1]),
        (index[:, :-1], index[:, 1:], across[:, :-1]),
    ):
        picks = sparse.identity(target.size, format="csr")
        steps = picks[second.ravel()] - picks[first.ravel()]
        system = system + steps.T @ sparse.diags(weights.ravel().astype(float)) @ steps
    return sparse.linalg.spsolve(system.tocsc(), target.ravel().astype(float), "MMD_AT_PLUS_A").reshape(
        target.shape
    )


def swept_least_squares(target, down, across, rounds):
    """The same minimum, approached one axis at a time."""

    def line(values, weights):
        links = np.r_[0, weights[:-1], 0]
        return linalg.solve_banded((1, 1), [-links[:-1], 1 + links[:-1] + links[1:], -links[1:]], values)

    for share in rounds:
        for weights in down.T, across:
            target = np.array(
                [
                    line(values, share * links)
                    for values, links in zip(target.T, weights.astype(float), strict=True)
                ]
            )
    return target
