"""The methods at full size, straight from their equations. Pictures are float BGR on 0..1."""

import numpy as np
from scipy import ndimage

from tests.reference import maps


def bright_channel(image, radius=10, mean_radius=40, weight=1.1, max_gain=16):
    value, scale = image.max(2), min(image.shape[:2]) / 360
    near, far = round(radius * scale), round(mean_radius * scale)
    closed = maps.box_min(maps.box_max(value, near), near)
    light = maps.fuse(value, closed, maps.box_mean(closed, far), weight, 1 / max_gain)
    return np.clip(image / light[..., None], 0, 1)


def perceived_reflectance(image, gamma=2.2, sigmas=(1, 35)):
    value, results, lights = np.maximum(image.max(2), 0.5 / 255), [], []
    for sigma, mode in zip(sigmas, ("nearest", "reflect"), strict=True):
        reflectance = np.maximum(np.log(value / ndimage.gaussian_filter(value, sigma, mode=mode)) + 1, 0.05)
        lights.append((value / reflectance) ** (1 / gamma))
        results.append(reflectance * lights[-1])
    return np.clip(image * (np.average(results, 0, lights) / value)[..., None], 0, 1)


def guided_msr(image, radii=(15, 80, 250), epsilon=0.01):
    intensity = image.mean(2)
    lines = (maps.guided_lines(intensity, intensity**2, radius, epsilon) for radius in radii)
    retinex = np.mean([log(intensity) - log(slope * intensity + offset) for slope, offset in lines], 0)
    stretched = np.interp(retinex, np.percentile(retinex, [1, 99]), [0, 1])
    result = intensity**3 * intensity + (1 - intensity**3) * stretched
    return np.clip(image * (result / (intensity + 1 / 255))[..., None], 0, 1)


def adaptive_light(image, gamma=0.8, alpha=0.15, sigma=2, epsilon=0.001):
    value = image.max(2)
    initial = value + maps.box_max(value, 1) / 5
    steps = (np.diff(initial, axis=axis, append=initial.take([-1], axis)) for axis in (0, 1))
    weights = [
        alpha / (abs(ndimage.gaussian_filter(step, sigma)) + epsilon) / (abs(step) + epsilon) for step in steps
    ]
    return np.clip(image / (maps.least_squares(initial, *weights) ** gamma + epsilon)[..., None], 0, 1)


def log(level):
    return np.log(1 + 255 * level)


def stretch(term, spread=2):
    return np.clip(0.5 + (term - term.mean((0, 1))) / (2 * spread * term.std((0, 1))), 0, 1)


def colour_restoration(image, restoration=125):
    return log(restoration * image) - log(image.sum(2, keepdims=True))


def color_fusion(image, radius=120, sharpening=1.75, colour_share=0.5):
    value = image.max(2)
    lifted = stretch(np.sin(np.pi * value) * (log(value) - log(maps.box_mean(value, radius))))
    colour = np.minimum(image * np.maximum(1, lifted / np.maximum(value, 0.5 / 255))[..., None], 1)
    blurred = ndimage.gaussian_filter(image, 1.7, mode="nearest", radius=4, axes=(0, 1))
    detail = stretch((sharpening * log(image) - log(blurred)) * colour_restoration(image))
    return colour_share * colour + (1 - colour_share) * detail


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


BY_NAME = {
    method.__name__.replace("_", "-"): method
    for method in (
        bright_channel,
        perceived_reflectance,
        guided_msr,
        adaptive_light,
        color_fusion,
        ssr,
        msr,
        msrcr,
    )
}
