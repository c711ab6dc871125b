"""The default method. With Y the denoised luma, and L the bright-channel light around a pixel:

x = Y − black, with more contrast against its surroundings by `clarity`
z = x / (1 − lift + lift × min(L / lit, 1))
Y' = F(z), where F is what gain² times the exposure would do (the kernels' `curve.py`)
(U', V') = (U, V) × z / x × the slope of F midway between the darkest and the brightest channel

The light meter (`exposure.py`) chooses black, lit, lift and gain.
"""

import math

import numpy as np

from rtenhance.methods.auto import colour, exposure
from rtenhance.methods.auto.look import allowance, look_for, typical_gain
from rtenhance.methods.auto.parameters import Parameters
from rtenhance.methods.shared.base import Method, copy_picture, map_factor
from rtenhance.methods.shared.layouts import PictureDenoiser
from rtenhance.methods.shared.noise import measure_texture
from rtenhance.methods.shared.numbers import LEVEL, ramp
from rtenhance.methods.shared.temporal import CutDetector, Steady, SteadyMap, SteadyRecord
from rtkernels.maps.box import box_max, box_mean, box_min
from rtkernels.methods.auto.curve import curves_for
from rtkernels.methods.auto.light import divisor_bounds
from rtkernels.methods.auto.look import Look, Maps
from rtkernels.methods.auto.spots import spots
from rtkernels.methods.auto.tone import tone
from rtkernels.pixels.packed import pack
from rtkernels.pixels.picture import Picture
from rtkernels.pixels.shrink import survey
from rtkernels.runtime.types import Array

_READINGS = 16  # in each smoothing time
_DARKEST_PAINT = 3.0  # what is darker than its surroundings by more than this is in shadow


class Auto(Method[Parameters]):
    """Meters the scene, lifts its shadows and removes the noise that this reveals. Leaves daylight alone."""

    parameters_type = Parameters
    strength = "strength"

    def start(self, picture: Picture) -> None:
        smoothing = self.parameters.smoothing
        self.factor = map_factor(picture.size, least_cells=45)
        self._denoiser, self._cuts = PictureDenoiser(self.bands), CutDetector()
        self._unmetered, self._lifting = 0.0, False
        self._reading = SteadyRecord[exposure.Reading](smoothing, log_gain=math.log(3.5), lift=0.5)
        self._quick_black = Steady(smoothing, 1.5 * LEVEL)
        self._tints, self._steady_light = SteadyRecord[colour.Tints](smoothing), SteadyMap(smoothing / 16)

    def apply(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p = self.parameters
        value, mean = survey(picture, self.factor, self.bands)
        cut = self._cuts.is_cut(mean)
        self._unmetered += elapsed
        # The exposure moves far too slowly to need a reading of every frame.
        metering = cut or self._unmetered >= p.smoothing / _READINGS
        if metering or self._lifting:
            self._light = self._steady_light.update(self._bright_channel(value), elapsed, cut or not self._lifting)
        if metering:
            self._meter(picture, mean, self._light)
        reading = self._reading.update(self._latest[0], elapsed, cut)
        # The black point rises slowly but falls quickly, or fading light would sink below it.
        reading = reading._replace(
            black=min(reading.black, self._quick_black.update(self._latest[0].black, elapsed, cut))
        )
        tints = self._tints.update(self._latest[1], elapsed, cut)
        gain = typical_gain(reading)
        amount = p.denoise * ramp(gain, 1.01, 1.6)
        if cut or not amount:
            self._denoiser.forget()
        if reading.effect * allowance(p) < 0.002 and (amount, p.saturation, p.white_balance) == (0, 1, 0):
            copy_picture(picture, out)
            return
        clean, blurring = self._denoiser.averaged(picture, self._texture, amount, gain, elapsed)
        look, exposing = look_for(reading, tints, self._texture.noise, p)
        curves = curves_for(exposing, clean.span)
        self._lifting = bool(look.divisor_slope)
        # BGR's unpacked planes take the result, as they are in the cache. Each row is read before it is written.
        toned = self._denoiser.unpacked[bool(amount)] if out.main.ndim == 3 else out
        tone(clean, look, curves, self._maps(mean, self._light, look), self.factor, toned, self.bands, blurring)
        if toned is not out:
            pack(toned, out, self.bands)

    def _meter(self, picture: Picture, mean: Array, light: Array) -> None:
        p, ordered = self.parameters, colour.by_level(spots(picture))
        self._texture, self._unmetered = measure_texture(picture), 0.0
        darkest = colour.darkest_level(ordered) * min(p.clarity, 1)
        reading = exposure.meter(mean, light, darkest, self._texture, p.shadows, exposure.TUNING)
        self._latest = reading, colour.tints(ordered, reading.black, bool(p.white_balance))

    def _bright_channel(self, value: Array) -> Array:
        """An opening leaves out lamps and glints; a closing leaves out dark things that are not in the dark."""
        small, large = self.cells(8), self.cells(30)
        opened = box_max(box_min(value, small), small)
        return np.minimum(box_min(box_max(opened, large), large), opened * np.float32(_DARKEST_PAINT))

    def _maps(self, mean: Array, light: Array, look: Look) -> Maps:
        around = box_mean(mean, self.cells(16))
        return Maps(*divisor_bounds(light, look) if look.divisor_slope else (around, around), around)
