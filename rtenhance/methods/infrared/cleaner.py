"""Taking the sensor's own marks off its frames."""

import numpy as np

from rtenhance.errors import UsageError
from rtenhance.methods.infrared.calibration import Calibration
from rtenhance.methods.infrared.parameters import Parameters
from rtenhance.methods.shared.numbers import quantile, ramp
from rtenhance.methods.shared.temporal import share_to_move
from rtkernels.methods.infrared.defects import History, column_bends, copy_luma, correct, repair
from rtkernels.pixels.noise import patch_roughness
from rtkernels.pixels.picture import Bands, Picture
from rtkernels.runtime.types import Array

_STUCK_SIGMAS = 6.0
_STRIPE_SECONDS = 1.0
_BANDS, _STRIPE_ROWS = 4, 24  # rows are read in each band of a frame
_BEND = 1 - np.cos(np.linspace(0, np.pi, 33))  # how strongly each frequency bends a column
# The inverse of that, given up for waves over about a dozen columns long, which are taken for the scene.
_UNBEND = np.fft.fftshift(np.fft.irfft(_BEND / (_BEND**2 + 0.02)))[17:48]


def measure_noise(counts: Array) -> float:
    """σ in counts; at least that of rounding to the step that the counts really take."""
    bits = int(np.bitwise_or.reduce(counts[:: max(1, len(counts) // 4)], axis=None))
    roughness = patch_roughness(Picture(counts, span=1.0))[1]
    step = bits & -bits if bits and counts.min() < counts.max() else 1
    return max(1.15 * quantile(roughness[roughness > 0], 0.15), 0.4 * step)


class Cleaner:
    def __init__(self, parameters: Parameters, picture: Picture, bands: Bands) -> None:
        self._parameters, self._bands = parameters, bands
        size = picture.size
        self._counts, self._frames = np.empty(size, np.uint16), 0
        self._luma = np.empty(size, np.uint16) if picture.main.ndim == 3 else None
        self.stripes = np.zeros((1, size[1]), np.float32)
        self.noise, self._looks = 0.0, 0
        self._correction = None
        if parameters.calibration:
            calibration = Calibration.load(parameters.calibration)
            if (made_for := calibration.gain.shape) != size:
                raise UsageError(
                    f"{parameters.calibration} is for {made_for[1]}×{made_for[0]} frames, not {size[1]}×{size[0]};"
                    " calibrate again with the same source options"
                )
            self._correction = calibration.gain, calibration.offset, calibration.replacements()

    def clean(self, picture: Picture) -> Array:
        """The counts with bad pixels replaced and the calibration applied. Stripes are left for the last pass."""
        raw = picture.main
        if self._luma is not None:
            copy_luma(picture, raw := self._luma)
        if not self._frames:
            self.noise, self._history = measure_noise(raw), History.starting_with(raw)
        self._frames += 1
        if self._parameters.repair:
            repair(raw, _STUCK_SIGMAS * self.noise, self._history, self._frames, self._counts, self._bands)
        else:
            np.copyto(self._counts, raw)
        if self._correction:
            correct(self._counts, *self._correction)
        return self._counts

    def learn(self, elapsed: float) -> None:
        """Update the noise and the stripes from the frame just cleaned."""
        self._looks += 1
        share = max(1 / self._looks, share_to_move(elapsed, _STRIPE_SECONDS))
        self.noise += (measure_noise(self._counts) - self.noise) * share
        height, width = self._counts.shape
        if self._parameters.destripe and height >= 32 and width > len(_UNBEND):
            # The first look reads more, as a still gets no other; later ones take turns among the rows.
            band = height // _BANDS
            step = max(1, band // (_STRIPE_ROWS * (4 if self._looks == 1 else 1)))
            rows = ((start + self._looks % step, start + band, step) for start in range(0, _BANDS * band, band))
            self.stripes[0] += (
                self._stripes_from(np.array([column_bends(self._counts, *each, self.noise) for each in rows]))
                - self.stripes[0]
            ) * share

    def _stripes_from(self, bends: Array) -> Array:
        """A stripe bends every band of rows alike; a post or a door frame seldom runs the whole height."""
        most = 2 * np.maximum(np.maximum(bends.min(0), -bends.max(0)), 0) + self.noise / 4
        shared = np.clip(bends.mean(0), -most, most)
        # One far beyond the rest is an edge in the scene, however tall.
        shared[abs(shared) > 5 * quantile(abs(shared), 0.75) + self.noise] = 0
        # Where the halves do not agree at all, the sensor has no stripes.
        agreement = float(np.mean(np.sign(bends[: _BANDS // 2].sum(0) * bends[_BANDS // 2 :].sum(0))))
        return np.convolve(np.pad(shared, 1), _UNBEND, "same") * ramp(agreement, 0.15, 0.4)
