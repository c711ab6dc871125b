"""Multi-scale Retinex on the HSI intensity, with a guided filter in place of the Gaussian.

I = (R + G + B) / 3
retinex = the mean over three radii of ln I − ln guided(I), stretched from its percentiles to 0..1
E = I ** power × I + (1 − I ** power) × retinex
out = picture × E / I
"""

from dataclasses import dataclass

import numpy as np

from rtenhance.config.settings import setting
from rtenhance.methods.shared.base import DenoiseFirst, denoise_setting, smoothing_setting
from rtenhance.methods.shared.temporal import CutDetector, SteadyMap, SteadyStatistics
from rtkernels.maps.guided import guided_lines
from rtkernels.methods.guided_msr import guided_msr
from rtkernels.pixels.moments import moments
from rtkernels.pixels.picture import Picture
from rtkernels.runtime.types import Array

_LEAST_SPAN = 0.1  # keeps a flat picture from being stretched into its rounding errors


@dataclass(frozen=True)
class Parameters:
    small_radius: int = setting(15, "Of the first guided filter, in pixels.", 2, 1000)
    medium_radius: int = setting(80, "Of the second, in pixels.", 2, 1000)
    large_radius: int = setting(250, "Of the third, in pixels.", 2, 1000)
    epsilon: float = setting(0.01, "The variance below which the filters smooth.", 0.0001, 1)
    power: int = setting(3, "The paper's a: a higher one leaves less of the highlights as they were.", 1, 8)
    clip: float = setting(1.0, "The percentage cut from each end by the stretch.", 0, 20)
    denoise: float = denoise_setting()
    smoothing: float = smoothing_setting(0.3)


class GuidedMsr(DenoiseFirst[Parameters]):
    """Strong local contrast with few halos; leaves highlights as they are. For seeing texture."""

    parameters_type = Parameters
    strength = "clip"

    def start(self, picture: Picture) -> None:
        p = self.parameters
        self._radii = p.small_radius, p.medium_radius, p.large_radius
        self.limit_cells_to(min(self._radii) / 1.5)
        self._cuts, self._ends = CutDetector(), SteadyStatistics(p.smoothing, np.array([-1.0, 1.0]))
        self._mean, self._deviation = SteadyMap(p.smoothing), SteadyMap(p.smoothing)

    def enhance(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p = self.parameters
        mean, square = moments(picture, self.factor, False, self.bands, rough=True)
        deviation, mean = np.sqrt(np.maximum(square - mean * mean, 0)), np.maximum(mean, 0)
        cut = self._cuts.is_cut(mean)
        mean, deviation = (
            self._mean.update(mean.copy(), elapsed, cut),
            self._deviation.update(deviation, elapsed, cut),
        )
        square = mean * mean + deviation * deviation
        lines = sum(
            (guided_lines(mean, square, round(radius / self.factor - 0.4), p.epsilon) for radius in self._radii),
            (),
        )

        def render(ends: Array) -> Array:
            middle, half = float(ends.mean()), max(float(ends[1] - ends[0]), _LEAST_SPAN) / 2
            samples = np.sort(
                guided_msr(picture, lines, self.factor, p.power, middle - half, middle + half, out, self.bands),
                axis=None,
            )
            tail = int(len(samples) * p.clip / 100)
            return samples[[tail, -1 - tail]]

        self._ends.render_with(render, elapsed, cut)
