"""Retinex with a perceived reflectance. Journal of Data Acquisition and Processing 36(1), 2021.

For V = max(R, G, B), and for each of the narrow and the wide Gaussian G:
    reflectance = max(ln V − ln(G * V) + 1, 0.05)
    light = (V / reflectance) ** (1 / gamma)
E = the mean of the two reflectance × light, weighted by light
out = picture × E / V
"""

from dataclasses import dataclass

import numpy as np

from rtenhance.config.settings import setting
from rtenhance.methods.shared.base import DenoiseFirst, denoise_setting, smoothing_setting
from rtenhance.methods.shared.temporal import CutDetector, SteadyMap
from rtkernels.maps.gaussian import cell_sigma, gaussian
from rtkernels.methods.perceived_reflectance import LEAST_VALUE, perceived_reflectance
from rtkernels.pixels.moments import moments
from rtkernels.pixels.picture import Picture


@dataclass(frozen=True)
class Parameters:
    gamma: float = setting(2.2, "How much the light is brightened; 1 is off.", 1, 5)
    narrow_sigma: float = setting(1.0, "Of the blur that reveals fine detail, in pixels.", 0.3, 3)
    wide_sigma: float = setting(35.0, "Of the blur that reveals local contrast, in pixels.", 4, 500)
    denoise: float = denoise_setting()
    smoothing: float = smoothing_setting(0.3)


class PerceivedReflectance(DenoiseFirst[Parameters]):
    """A gentle lift that keeps the order of light and dark. For unevenly lit scenes."""

    parameters_type = Parameters
    strength = "gamma"

    def start(self, picture: Picture) -> None:
        self.limit_cells_to(self.parameters.wide_sigma / 2)
        self._cuts, self._wide = CutDetector(), SteadyMap(self.parameters.smoothing)

    def enhance(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p = self.parameters
        value = np.maximum(moments(picture, self.factor, True, self.bands, rough=True)[0], LEAST_VALUE)
        wide = self._wide.update(
            gaussian(value, cell_sigma(p.wide_sigma, self.factor)), elapsed, self._cuts.is_cut(value)
        )
        perceived_reflectance(picture, np.log2(wide), self.factor, p.narrow_sigma, p.gamma, out, self.bands)
