"""At full size, straight from the equations. Pictures are float BGR on 0..1."""

import numpy as np

from tests.reference import maps
from tests.reference.methods.stretch import log


def guided_msr(image, radii=(15, 80, 250), epsilon=0.01):
    intensity = image.mean(2)
    lines = (maps.guided_lines(intensity, intensity**2, radius, epsilon) for radius in radii)
    retinex = np.mean([log(intensity) - log(slope * intensity + offset) for slope, offset in lines], 0)
    stretched = np.interp(retinex, np.percentile(retinex, [1, 99]), [0, 1])
    result = intensity**3 * intensity + (1 - intensity**3) * stretched
    return np.clip(image * (result / (intensity + 1 / 255))[..., None], 0, 1)
