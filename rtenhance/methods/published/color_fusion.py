"""Xiao et al., "A Fast Image Enhancement Algorithm Based on Fusion of Different Color Spaces", 2014.

With V = max(R, G, B), log x = log2(1 + 255x), and stretch taking mean ± spread deviations to 0..1:
    colour = picture × max(1, stretch(sin(πV) × (log V − log boxmean(V))) / V)
    detail = stretch((sharpening × log C − log(G9×9 * C)) × restore), for each channel C
    restore = log(restoration × C) − log(R + G + B)
out = colour_share × colour + (1 − colour_share) × detail
"""

from dataclasses import dataclass

import numpy as np

from rtenhance.config.settings import setting
from rtenhance.methods.shared.base import DenoiseFirst, denoise_setting, smoothing_setting
from rtenhance.methods.shared.stretch import spread_setting, stretches
from rtenhance.methods.shared.temporal import CutDetector, SteadyMap, SteadyStatistics
from rtkernels.maps.box import box_mean
from rtkernels.methods.color_fusion import Branches, color_fusion
from rtkernels.pixels.moments import moments
from rtkernels.pixels.picture import Picture
from rtkernels.runtime.types import Array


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


class ColorFusion(DenoiseFirst[Parameters]):
    """Blends a hue-keeping Retinex with a sharpened one. Lifts everything and removes colour casts."""

    parameters_type = Parameters
    strength = "beta"

    def start(self, picture: Picture) -> None:
        p = self.parameters
        self.limit_cells_to(p.radius / 2)
        self._cuts, self._surround = CutDetector(), SteadyMap(p.smoothing)
        self._statistics = SteadyStatistics(p.smoothing, np.zeros((4, 2)))

    def enhance(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p = self.parameters
        value = np.maximum(moments(picture, self.factor, True, self.bands, rough=True)[0], 0)
        cut = self._cuts.is_cut(value)
        surround = self._surround.update(box_mean(value, int(p.radius / self.factor)), elapsed, cut)
        surround, branches = (
            np.log2(1 + 255 * np.maximum(surround, 0)),
            Branches(p.sharpening, p.restoration, p.colour_share),
        )

        def render(statistics: Array) -> Array:
            table = stretches(statistics, p.spread, np.array([1, 1, 1, p.beta]))
            return color_fusion(picture, surround, self.factor, branches, table, out, self.bands)

        self._statistics.render_with(render, elapsed, cut)
