"""The classic baselines of Jobson, Rahman and Woodell (1997): SSR, MSR and MSRCR, on each of R, G and B.

With log x = log2(1 + 255x), for each channel C:
    term = the mean over the Gaussians G of log C − log(G * C)
    MSRCR multiplies it by log(restoration × C) − log(R + G + B)
out = the term, with its mean ± spread deviations stretched to 0..1
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rtenhance.config.settings import setting
from rtenhance.methods.shared.base import DenoiseFirst, denoise_setting, smoothing_setting
from rtenhance.methods.shared.stretch import spread_setting, stretches
from rtenhance.methods.shared.temporal import CutDetector, SteadyMap, SteadyStatistics
from rtkernels.maps.gaussian import cell_sigma, gaussian
from rtkernels.methods.retinex import retinex
from rtkernels.pixels.moments import colour_means
from rtkernels.pixels.picture import Picture
from rtkernels.runtime.types import Array


@dataclass(frozen=True)
class _Common:
    spread: float = spread_setting()
    denoise: float = denoise_setting()
    smoothing: float = smoothing_setting(0.3)


@dataclass(frozen=True)
class SingleScale(_Common):
    sigma: float = setting(80.0, "Of the surround, in pixels.", 4, 500)


@dataclass(frozen=True)
class MultiScale(_Common):
    small_sigma: float = setting(15.0, "Of the first surround, in pixels.", 4, 500)
    medium_sigma: float = setting(80.0, "Of the second, in pixels.", 4, 500)
    large_sigma: float = setting(250.0, "Of the third, in pixels.", 4, 500)


@dataclass(frozen=True)
class Restored(MultiScale):
    restoration: float = setting(125.0, "Of the colour restoration; more restores less.", 4, 500)


class _Retinex(DenoiseFirst[Any]):
    def start(self, picture: Picture) -> None:
        p = self.parameters
        self._sigmas = [value for name, value in vars(p).items() if name.endswith("sigma")]
        self.limit_cells_to(min(self._sigmas))
        self._cuts, self._statistics = CutDetector(), SteadyStatistics(p.smoothing, np.zeros((3, 2)))
        self._means = [SteadyMap(p.smoothing) for _ in range(3)]

    def enhance(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p, means = self.parameters, colour_means(picture, self.factor, self.bands)
        cut = self._cuts.is_cut(means[1].copy())
        blue, green, red = (
            self._surround(steady.update(mean, elapsed, cut))
            for steady, mean in zip(self._means, means, strict=True)
        )

        def render(statistics: Array) -> Array:
            table, restoration = stretches(statistics, p.spread), getattr(p, "restoration", 0.0)
            return retinex(picture, (blue, green, red), self.factor, restoration, table, out, self.bands)

        self._statistics.render_with(render, elapsed, cut)

    def _surround(self, mean: Array) -> Array:
        logs = [np.log2(1 + 255 * gaussian(mean, cell_sigma(sigma, self.factor))) for sigma in self._sigmas]
        return np.asarray(sum(logs) / len(logs))


class Ssr(_Retinex):
    """Baseline: single-scale Retinex."""

    parameters_type = SingleScale


class Msr(_Retinex):
    """Baseline: multi-scale Retinex."""

    parameters_type = MultiScale


class Msrcr(_Retinex):
    """Baseline: multi-scale Retinex with colour restoration."""

    parameters_type = Restored
