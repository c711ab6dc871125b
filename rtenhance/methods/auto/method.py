"""The default method.

gain = the light meter's reading ** strength
W    = V, raised part of the way to the bright-channel light around it
out  = denoised picture / sqrt(c0 + c1·W + c2·W²), where c0 = 1 / gain² and c0 + c1 + c2 = 1
"""

import math
from dataclasses import dataclass

from rtenhance.config.settings import setting
from rtenhance.methods.auto import exposure
from rtenhance.methods.shared.base import Method, copy_picture, denoise_setting, map_factor, smoothing_setting
from rtenhance.methods.shared.denoiser import Denoiser
from rtenhance.methods.shared.noise import measure_texture
from rtenhance.methods.shared.numbers import quantile, ramp
from rtenhance.methods.shared.temporal import CutDetector, Steady, SteadyMap
from rtkernels.maps.box import box_mean, box_min
from rtkernels.methods.auto.tone import tone
from rtkernels.methods.bright_channel import illumination
from rtkernels.pixels.picture import Picture
from rtkernels.pixels.shrink import survey
from rtkernels.runtime.types import Array

_READINGS = 16  # in each smoothing time
_COARSE_GAINS = 8, 12  # from about here on, blotches and bands show as well as grain


@dataclass(frozen=True)
class Parameters:
    strength: float = setting(1.0, "How far to go towards a well-lit picture; 0 is off.", 0, 2)
    max_gain: float = setting(64.0, "The most that any pixel is multiplied by; 1 is off.", 1, 256)
    denoise: float = denoise_setting(1.0)
    smoothing: float = smoothing_setting(2.0)
    saturation: float = setting(1.0, "Multiplies colour; 1 is off, 0 gives grey.", 0, 3)


class Auto(Method[Parameters]):
    """Meters the scene, lifts its shadows and removes the noise that this reveals. Leaves daylight alone."""

    parameters_type = Parameters
    strength = "strength"

    def start(self, picture: Picture) -> None:
        smoothing = self.parameters.smoothing
        self.factor = map_factor(picture.size, least_cells=45)
        self._denoiser = Denoiser(self.factor, self.bands)
        self._unmetered = 0.0
        self._cuts = CutDetector()
        self._reading = Steady(smoothing, real_change=math.log(3)), Steady(smoothing), Steady(smoothing)
        self._light = SteadyMap(smoothing / 8)

    def apply(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p, tuning = self.parameters, exposure.TUNING
        peak, mean = survey(picture, self.factor, self.bands)
        cut = self._cuts.is_cut(mean)
        self._unmetered += elapsed
        # The exposure moves far too slowly to need a reading of every frame.
        light = self._local_light(peak)
        if cut or self._unmetered >= p.smoothing / _READINGS:
            # The bright channel lies above the typical pixel, which the exposure is set for.
            self._light_scale = min(quantile(mean[::3, ::3] / light[::3, ::3], 0.5), 1)
            self._texture, self._unmetered = measure_texture(picture), 0.0
            self._latest = exposure.meter(mean, self._texture.crushed_share, tuning)
        reading = exposure.Reading(
            *[each.update(value, elapsed, cut) for each, value in zip(self._reading, self._latest, strict=True)]
        )
        wanted = math.exp(reading.log_gain)
        gain = min(wanted**p.strength, p.max_gain)
        light = self._light.update(light * self._light_scale, elapsed, cut)
        amount = p.denoise * ramp(wanted, 1, 1.6)
        if cut or not amount:
            self._denoiser.forget()
        if (gain, amount, p.saturation) == (1, 0, 1):
            copy_picture(picture, out)
            return

        clean = self._denoiser.update(
            picture, mean, self._texture.noise, amount, ramp(gain, *_COARSE_GAINS), elapsed
        )
        tone(clean, exposure.curve_for(gain, reading, p.saturation, tuning), light, self.factor, out, self.bands)

    def _local_light(self, peak: Array) -> Array:
        near = self.cells(8)
        light = illumination(peak, near, near, 1.0, 1e-4)
        # Eroding before smoothing keeps a window's light off the wall beside it, where it would show as a halo.
        return box_mean(box_min(light, near + 1), near)
