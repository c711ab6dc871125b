"""What the Retinex methods share."""

import numpy as np


def log(level):
    return np.log(1 + 255 * level)


def stretch(term, spread=2):
    return np.clip(0.5 + (term - term.mean((0, 1))) / (2 * spread * term.std((0, 1))), 0, 1)


def colour_restoration(image, restoration=125):
    return log(restoration * image) - log(image.sum(2, keepdims=True))
