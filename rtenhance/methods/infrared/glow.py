"""Vignetting and a warm lens's glow, as a paraboloid."""

import functools

import numpy as np

from rtkernels.runtime.types import Array

_MOST_OFF_CENTRE = 0.5  # of the way to the frame's edge; any further slope belongs to the scene
_ROUNDS = 6


@functools.lru_cache(8)
def _slope_terms(down: int, across: int) -> Array:
    """What each of the three coefficients adds to the steps between cells: first those down, then those across."""
    y, x = np.mgrid[:down, :across] - np.array([down - 1, across - 1])[:, None, None] / 2
    terms = np.array([y * y + x * x, y, x])
    return np.hstack([np.diff(terms, axis=axis).reshape(3, -1) for axis in (1, 2)])


def fit_glow(means: Array, factor: int, noise: float) -> Array:
    """Counts for r², y and x, in pixels from the middle. A median fit of the slopes ignores edges."""
    step = max(1, min(means.shape) // 12)
    cells = means[(len(means) - 1) % step // 2 :: step, (means.shape[1] - 1) % step // 2 :: step]
    if min(cells.shape) < 8:
        return np.zeros(3)
    slopes = np.concatenate([np.diff(cells, axis=axis).ravel() for axis in (0, 1)])
    terms = weighted = _slope_terms(*cells.shape)
    for _ in range(_ROUNDS):
        fit = np.linalg.solve(weighted @ terms.T, weighted @ slopes)
        weighted = terms / np.maximum(abs(slopes - fit @ terms), noise / factor)
    most = abs(fit[0]) * _MOST_OFF_CENTRE * np.array(cells.shape)
    return np.array([fit[0] / (step * factor) ** 2, *fit[1:].clip(-most, most) / (step * factor)])


def glow_of(fit: Array, size: tuple[int, int]) -> Array:
    """The paraboloid as what it adds to each row, followed by what it adds to each column."""
    places = [np.arange(length) - (length - 1) / 2 for length in size]
    parts = (
        fit[0] * (each * each - len(each) ** 2 / 12) + slope * each
        for each, slope in zip(places, fit[1:], strict=True)
    )
    glow: Array = np.concatenate(list(parts), dtype=np.float32)
    return glow
