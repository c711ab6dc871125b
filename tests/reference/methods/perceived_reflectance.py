"""At full size, straight from the equations. Pictures are float BGR on 0..1."""

import numpy as np
from scipy import ndimage


def perceived_reflectance(image, gamma=2.2, sigmas=(1, 35)):
    value, results, lights = np.maximum(image.max(2), 0.5 / 255), [], []
    for sigma, mode in zip(sigmas, ("nearest", "reflect"), strict=True):
        reflectance = np.maximum(np.log(value / ndimage.gaussian_filter(value, sigma, mode=mode)) + 1, 0.05)
        lights.append((value / reflectance) ** (1 / gamma))
        results.append(reflectance * lights[-1])
    return np.clip(image * (np.average(results, 0, lights) / value)[..., None], 0, 1)
