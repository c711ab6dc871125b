"""At full size, straight from the equations. Pictures are float BGR on 0..1."""

import numpy as np
from scipy import ndimage

from tests.reference import maps


def adaptive_light(image, gamma=0.8, alpha=0.15, sigma=2, epsilon=0.001):
    value = image.max(2)
    initial = value + maps.box_max(value, 1) / 5
    steps = (np.diff(initial, axis=axis, append=initial.take([-1], axis)) for axis in (0, 1))
    weights = [
        alpha / (abs(ndimage.gaussian_filter(step, sigma)) + epsilon) / (abs(step) + epsilon) for step in steps
    ]
    return np.clip(image / (maps.least_squares(initial, *weights) ** gamma + epsilon)[..., None], 0, 1)
