"""Bright channel prior Retinex. Optics and Precision Engineering 26(5), 2018."""

from dataclasses import dataclass

from rtenhance.methods.base import Method, denoise_setting, smoothing_setting
from rtenhance.settings import setting
from rtenhance.temporal import CutDetector, SteadyMap
from rtkernels.box import box_max, box_mean, box_min
from rtkernels.divide import divide
from rtkernels.fusion import fuse
from rtkernels.picture import Picture
from rtkernels.shrink import shrink_max
from rtkernels.simd import Array


@dataclass(frozen=True)
class Parameters:
    radius: float = setting(10.0, "Of the bright channel, in pixels at a shorter side of 360.", 1, 360)
    mean_radius: float = setting(40.0, "Of the wide mean, in pixels at a shorter side of 360.", 1, 360)
    weight: float = setting(1.1, "Headroom above the bright channel; more gives a darker picture.", 1, 4)
    max_gain: float = setting(16.0, "The most that any pixel is multiplied by; 1 brightens nothing.", 1, 1000)
    denoise: float = denoise_setting()
    smoothing: float = smoothing_setting(0.3)


def illumination(value: Array, radius: int, mean_radius: int, weight: float, least: float) -> Array:
    closed = box_min(box_max(value, radius), radius)
    return fuse(value, closed, box_mean(closed, mean_radius), weight, least)


class BrightChannel(Method[Parameters]):
    """Divides by the light that the brightest nearby pixels reveal. The fastest; lifts everything."""

    parameters_type = Parameters
    strength = "max_gain"

    def start(self, picture: Picture) -> None:
        self._cuts = CutDetector()
        self._light = SteadyMap(self.parameters.smoothing)

    def apply(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p = self.parameters
        value = shrink_max(picture, self.factor, self.bands)
        light = illumination(value, self.cells(p.radius), self.cells(p.mean_radius), p.weight, 1 / p.max_gain)
        light = self._light.update(light, elapsed, self._cuts.is_cut(value))
        divide(picture, light, 1 / p.max_gain, self.factor, out, self.bands)
