"""How much noise there is, what moves, and so how hard to filter each part of a frame."""

import numpy as np

from rtenhance.methods.shared.noise import measure_texture
from rtenhance.methods.shared.numbers import LEVEL, quantile, ramp
from rtenhance.methods.shared.temporal import CutDetector, Steady, share_to_move
from rtkernels.maps.box import box_min
from rtkernels.maps.motion import accumulate, pan_agreement, stillness
from rtkernels.methods.auto.tone import Curve, tone
from rtkernels.pixels.denoise import Limits, clean_like, denoise
from rtkernels.pixels.picture import Bands, Picture
from rtkernels.pixels.shrink import survey, survey_step
from rtkernels.runtime.types import Array

# Limits of the spatial levels and of the average over time, in units of the noise's σ.
LUMA_LIMITS = (12.0, 3.4, 1.5)
CHROMA_LIMITS = (12.0, 6.0, 3.0)
TEMPORAL_LIMIT = 9.0
# Rounding and compression leave steps of about a level even where no noise is left to measure.
LEAST_NOISE = 0.55 * LEVEL
AVERAGING_SECONDS = 0.4
_MEASURE_SECONDS = 0.15
PAN_AGREEMENT = 0.25, 0.5  # between these, averaging over time fades out


def _limits(sigmas: tuple[float, float, float], scale: float, fine: float, coarse: float) -> Limits:
    return Limits(
        (sigmas[0] * scale * fine, sigmas[1] * scale, sigmas[2] * scale * coarse), TEMPORAL_LIMIT * scale
    )


class Denoiser:
    """Takes its memory when it is first used."""

    def __init__(self, factor: int, bands: Bands) -> None:
        self.factor, self._bands = factor, bands
        self._clean: Picture | None = None
        self._clean_bgr: Picture | None = None
        self._cuts = CutDetector()
        self._noise = Steady(1.0)
        self._past: tuple[Array, Array, Array] | None = None

    def forget(self) -> None:
        self._past = None

    def update(
        self, picture: Picture, mean: Array, noise: float, amount: float, coarse: float, elapsed: float
    ) -> Picture:
        """The denoised picture at 14 bits, valid until the next update.

        `mean` is from `survey`. `coarse`, from 0 to 1, brings in the widest spatial level.
        """
        if self._clean is None:
            self._clean = clean_like(picture)
            self._least_noise = LEAST_NOISE * 255 / picture.top
        measured = self._noise.update(noise, elapsed, self._past is None)
        noise = max(measured, self._least_noise)
        keep, changing_share = self._share_of_past(mean, noise, amount, elapsed)
        # What time has averaged away need not be blurred away, so still parts regain their detail.
        strength = 1 - keep * np.float32(changing_share)
        scale = noise * amount
        luma = _limits(LUMA_LIMITS, scale, 1.0, coarse)
        # Compression that left no grain in luma left none in chroma.
        chroma = _limits(CHROMA_LIMITS, scale, ramp(measured / self._least_noise, 0.2, 0.6), coarse)
        denoise(picture, luma, chroma, strength, keep, self.factor, self._clean, self._bands)
        return self._clean

    def alone(self, picture: Picture, amount: float, elapsed: float) -> Picture:
        """`update` for a method that has no survey of its own. BGR stays BGR."""
        _, mean = survey(picture, self.factor, self._bands)
        if self._cuts.is_cut(mean):
            self.forget()
        clean = self.update(picture, mean, measure_texture(picture).noise, amount, 1.0, elapsed)
        if picture.main.ndim == 2:
            return clean
        if self._clean_bgr is None:
            self._clean_bgr = clean._replace(main=np.empty(picture.main.shape, np.uint16), u=None, v=None)
        tone(clean, Curve(), mean, self.factor, self._clean_bgr, self._bands)  # this curve ignores its map
        return self._clean_bgr

    def _share_of_past(self, mean: Array, noise: float, amount: float, elapsed: float) -> tuple[Array, float]:
        """For each cell; and the share of the noise that changes from frame to frame."""
        if self._past is None:
            self._past = mean, mean.copy(), np.ones_like(mean)
            self._cell_noise, self._unmeasured = Steady(1.0), _MEASURE_SECONDS
            return np.zeros_like(mean), 0.0
        previous, average, count = self._past
        self._past = mean, average, count
        self._unmeasured += elapsed
        if self._unmeasured >= _MEASURE_SECONDS:
            some = np.s_[::3, ::3]
            changes = abs(mean[some] - previous[some])[mean[some] > LEVEL / 2]
            # Under a pan most changes are not noise, so the noise in space sets a ceiling.
            self._cell_noise.update(min(1.05 * quantile(changes, 0.5), noise / 3), self._unmeasured, False)
            self._unmeasured = 0.0
        cell_noise = self._cell_noise.value
        pan = ramp(pan_agreement(previous, mean, 3 * noise), *PAN_AGREEMENT)
        most = 1 / share_to_move(elapsed, AVERAGING_SECONDS * amount * (1 - pan))
        if most == 1:
            self._past = mean, mean.copy(), np.ones_like(mean)
            return np.zeros_like(mean), 0.0
        still = box_min(stillness(mean, average, max(3 * cell_noise, 0.7 * self._least_noise)), 1)
        samples = 2 * self.factor**2 / survey_step(self.factor)
        return accumulate(mean, still, most, count, average), min(1.0, 1.2 * cell_noise * samples**0.5 / noise)
