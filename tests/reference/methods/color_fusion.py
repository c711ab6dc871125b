"""At full size, straight from the equations. Pictures are float BGR on 0..1."""

import numpy as np
from scipy import ndimage

from tests.reference import maps
from tests.reference.methods.stretch import colour_restoration, log, stretch


def color_fusion(image, radius=120, sharpening=1.75, colour_share=0.5):
    value = image.max(2)
    lifted = stretch(np.sin(np.pi * value) * (log(value) - log(maps.box_mean(value, radius))))
    colour = np.minimum(image * np.maximum(1, lifted / np.maximum(value, 0.5 / 255))[..., None], 1)
    blurred = ndimage.gaussian_filter(image, 1.7, mode="nearest", radius=4, axes=(0, 1))
    detail = stretch((sharpening * log(image) - log(blurred)) * colour_restoration(image))
    return colour_share * colour + (1 - colour_share) * detail
