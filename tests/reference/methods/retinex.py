"""At full size, straight from the equations. Pictures are float BGR on 0..1."""

import numpy as np
from scipy import ndimage

from tests.reference.methods.stretch import colour_restoration, log, stretch


def _retinex(image, sigmas):
    return np.mean(
        [log(image) - log(ndimage.gaussian_filter(image, sigma, axes=(0, 1), truncate=3)) for sigma in sigmas], 0
    )


def ssr(image):
    return stretch(_retinex(image, [80]))


def msr(image):
    return stretch(_retinex(image, [15, 80, 250]))


def msrcr(image):
    return stretch(_retinex(image, [15, 80, 250]) * colour_restoration(image))
