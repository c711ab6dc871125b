"""Taking the sensor's own marks off its frames."""

import numpy as np

from rtenhance.calibration import Calibration
from rtenhance.errors import UsageError
from rtenhance.methods.denoiser import quantile, ramp
from rtenhance.methods.infrared.parameters import Parameters
from rtenhance.temporal import share_to_move
from rtkernels.noise import patch_roughness
from rtkernels.picture import Bands, Picture
from rtkernels.sensor import History, column_steps, copy_luma, correct, repair
from rtkernels.simd import Array

_STUCK_SIGMAS = 6.0
_STRIPE_SECONDS = 1.0
_STRIPE_WINDOW = 17  # columns; what is wider is taken for the scene
_BANDS, _STRIPE_ROWS = 4, 24  # rows are read in each band of a frame


def measure_noise(counts: Array) -> float:
    """σ in counts; at least that of rounding to the step that the counts really take."""
    bits = int(np.bitwise_or.reduce(counts[:: max(1, len(counts) // 4)], axis=None))
    roughness = patch_roughness(Picture(counts, span=1.0))[1]
    return max(
        1.15 * quantile(roughness[roughness > 0], 0.15), 0.4 * (bits & -bits if counts.min() < counts.max() else 1)
    )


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
        if self._parameters.destripe and height >= 32 and width > _STRIPE_WINDOW:
            # The first look reads more, as a still gets no other; later ones take turns among the rows.
            band = height // _BANDS
            step = max(1, band // (_STRIPE_ROWS * (4 if self._looks == 1 else 1)))
            profiles = self._profiles(
                [(start + self._looks % step, start + band, step) for start in range(0, _BANDS * band, band)]
            )
            # Judged apart, since the scene leaks into wide stripes far more than into narrow ones.
            padded = np.hstack([profiles[:, :1], profiles, profiles[:, -1:]])
            wide = (padded[:, :-2] + 2 * profiles + padded[:, 2:]) / 4
            self.stripes[0] += (self._agreed(profiles - wide) + self._agreed(wide) - self.stripes[0]) * share

    def _agreed(self, profiles: Array) -> Array:
        """A stripe runs the whole height; a post or a door frame seldom does."""
        most = 2 * np.maximum(np.maximum(profiles.min(0), -profiles.max(0)), 0) + self.noise / 4
        # Where the bands do not agree at all, the sensor has no stripes and what we see is the scene.
        upper, lower = profiles[: _BANDS // 2].sum(0), profiles[_BANDS // 2 :].sum(0)
        agreement = np.mean(np.sign(upper * lower))
        return np.asarray(np.clip(profiles.mean(0), -most, most) * ramp(float(agreement), 0.1, 0.35))

    def _profiles(self, bands: list[tuple[int, int, int]]) -> Array:
        """For each band of rows, how far each column lies above the mean of its neighbours."""
        rises = np.array([column_steps(self._counts, *rows, self.noise) for rows in bands])
        # Beyond this a rise is an edge in the scene, however tall.
        rises[abs(rises) > 4 * quantile(abs(rises[:, ::4]), 0.75) + self.noise] = 0
        # Repeating the mean rise carries a gradient on beyond the ends.
        reach = _STRIPE_WINDOW // 2
        before, after = (
            part.mean(1, keepdims=True).repeat(reach + 1, 1) for part in (rises[:, :reach], rises[:, -reach:])
        )
        levels = np.hstack([before, before[:, :1], rises, after[:, 1:]]).cumsum(1, float)
        sums = levels.cumsum(1)
        stripes: Array = (
            levels[:, reach + 1 : -reach] - (sums[:, _STRIPE_WINDOW:] - sums[:, :-_STRIPE_WINDOW]) / _STRIPE_WINDOW
        )
        return stripes
