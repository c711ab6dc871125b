"""Liu, Tian, Xiao, Ma and Bi, "Low Light Image Enhancement With Adaptive Light Initialization", 2024.

V = max(R, G, B);  T0 = V + max3×3(V) / 5
w = 1 / ((|G * ∇T0| + epsilon)(|∇T0| + epsilon)), across and down, for the Gaussian G of sigma
T minimises Σ (T − T0)² + alpha × Σ w (∇T)²
out = picture / (T ** gamma + epsilon)
"""

from dataclasses import dataclass

import numpy as np

from rtenhance.config.settings import setting
from rtenhance.methods.shared.base import DenoiseFirst, denoise_setting, smoothing_setting
from rtenhance.methods.shared.temporal import CutDetector, SteadyMap
from rtkernels.maps.box import box_mean
from rtkernels.maps.gaussian import gaussian
from rtkernels.maps.least_squares import smooth
from rtkernels.methods.adaptive_light import adaptive_light
from rtkernels.pixels.moments import moments
from rtkernels.pixels.picture import Picture
from rtkernels.runtime.types import Array

_TEXTURE_STEP = 0.4  # the typical step between pixels, as a share of their block's deviation
_EDGE = 1e-3  # the variance of V above which the light follows it within a cell


@dataclass(frozen=True)
class Parameters:
    gamma: float = setting(0.8, "The power of the light that is divided out; 0 is off.", 0, 1.5)
    alpha: float = setting(0.15, "How smooth the light is.", 0.001, 5)
    sigma: float = setting(2.0, "Of the blur that tells an edge from texture, in pixels.", 0.5, 10)
    epsilon: float = setting(0.001, "Keeps weights and gains finite; more limits the gain.", 0.0001, 0.5)
    denoise: float = denoise_setting()
    smoothing: float = smoothing_setting(0.3)


class AdaptiveLight(DenoiseFirst[Parameters]):
    """Divides by a light that is smooth except at real edges. Bright and vivid; good for stills."""

    parameters_type = Parameters
    strength = "gamma"

    def start(self, picture: Picture) -> None:
        self.factor = max(2, self.factor // 2)
        self._cuts, self._light = CutDetector(), SteadyMap(self.parameters.smoothing)

    def enhance(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p = self.parameters
        value, square = moments(picture, self.factor, True, self.bands)
        value, deviation = np.maximum(value, 0), np.sqrt(np.maximum(square - value * value, 0))
        # V + max3×3(V) / 5, with the maximum about one deviation above the mean.
        initial = 1.2 * value + 0.2 * deviation
        light = smooth(initial, self._weights(initial, deviation, 0), self._weights(initial, deviation, 1))
        light = self._light.update(light, elapsed, self._cuts.is_cut(value))
        # A line through each cell's light, as steep as light and V go together there, upsamples along edges.
        local_value, local_light = box_mean(value, 1), box_mean(light, 1)
        covariance = box_mean(value * light, 1) - local_value * local_light
        slope = np.maximum(covariance, 0) / (
            np.maximum(box_mean(square, 1) - local_value * local_value, 0) + _EDGE
        )
        adaptive_light(picture, (slope, light - slope * value), self.factor, p.gamma, p.epsilon, out, self.bands)

    def _weights(self, initial: Array, deviation: Array, axis: int) -> Array:
        """The paper's weights, for steps between cells, from the steps between pixels that the map suggests."""
        p, factor = self.parameters, self.factor
        step = np.diff(initial, axis=axis, append=initial.take([-1], axis)) / factor
        trend = abs(gaussian(step, p.sigma / factor) if 2 * p.sigma > factor else step)
        return p.alpha / factor**2 / ((trend + p.epsilon) * (abs(step) + _TEXTURE_STEP * deviation + p.epsilon))
