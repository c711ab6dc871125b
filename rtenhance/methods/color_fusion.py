"""Xiao et al., "A Fast Image Enhancement Algorithm Based on Fusion of Different Color Spaces", 2014."""

from dataclasses import dataclass

import numpy as np

from rtenhance.methods.base import Method, denoise_setting, smoothing_setting
from rtenhance.methods.stretch import spread_setting, stretches
from rtenhance.settings import setting
from rtenhance.temporal import CutDetector, SteadyMap, SteadyStatistics
from rtkernels.box import box_mean
from rtkernels.colour_retinex import Fusion, colour_fusion
from rtkernels.moments import moments
from rtkernels.picture import Picture
from rtkernels.simd import Array


@dataclass(frozen=True)
class Parameters:
    colour_share: float = setting(
        0.5, "The paper's b: 1 is only the colour branch, 0 only the detail branch.", 0, 1
    )
    beta: float = setting(1.0, "Contrast of the colour branch, applied after its stretch.", 0.1, 2)
    radius: int = setting(120, "Of the colour branch's mean filter, in pixels.", 4, 1000)
    sharpening: float = setting(1.75, "The paper's a: more keeps more of the light in the detail branch.", 1, 3)
    restoration: float = setting(125.0, "The paper's c, of the detail branch's colour restoration.", 4, 500)
    spread: float = spread_setting()
    denoise: float = denoise_setting()
    smoothing: float = smoothing_setting(0.3)


class ColorFusion(Method[Parameters]):
    """Blends a hue-keeping Retinex with a sharpened one. Lifts everything and removes colour casts."""

    parameters_type = Parameters
    strength = "beta"

    def start(self, picture: Picture) -> None:
        p = self.parameters
        self.limit_cells_to(p.radius / 2)
        self._cuts, self._surround = CutDetector(), SteadyMap(p.smoothing)
        self._statistics = SteadyStatistics(p.smoothing, np.zeros((4, 2)))

    def apply(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p = self.parameters
        value = np.maximum(moments(picture, self.factor, True, self.bands, rough=True)[0], 0)
        cut = self._cuts.is_cut(value)
        surround = self._surround.update(box_mean(value, int(p.radius / self.factor)), elapsed, cut)
        surround, fusion = (
            np.log2(1 + 255 * np.maximum(surround, 0)),
            Fusion(p.sharpening, p.restoration, p.colour_share),
        )

        def render(statistics: Array) -> Array:
            table = stretches(statistics, p.spread, np.array([1, 1, 1, p.beta]))
            return colour_fusion(picture, surround, self.factor, fusion, table, out, self.bands)

        self._statistics.render_with(render, elapsed, cut)
