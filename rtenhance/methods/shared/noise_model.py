"""How much noise a stream has, and so how hard to filter it. Both are worked out a few times a second."""

import math

from rtenhance.methods.shared.noise import Change, Texture, measure_change
from rtenhance.methods.shared.numbers import LEVEL, mix, ramp
from rtenhance.methods.shared.temporal import SteadyRecord
from rtkernels.pixels.average import Noise
from rtkernels.pixels.blur import Levels
from rtkernels.pixels.picture import Picture
from rtkernels.runtime.types import Array

# The limits of the three blurs, in units of the noise that is left.
LUMA_LIMITS = (1.05, 0.45, 0.22)
CHROMA_LIMITS = (1.5, 0.75, 0.5)
AFTER_AVERAGING = 0.6  # luma then gets this share of them, for much of what is left is texture
# In steps of the input.
LEAST_NOISE = 0.5  # what rounding and compression leave, even where no noise can be measured
FLICKER = 0.5, 1.3  # the least and the most that compression's changes are taken to be
FLICKER_MARGIN = 2.5  # they come in bursts, so their σ understates them
_COARSE_GAINS = 8, 12  # from about here on, blotches and bands show as well as grain
_UNSEEN = 0.65 * LEVEL, LEVEL  # a blur that could move the result no further than this is left out
_MEASURE_SECONDS, _SETTLING = 0.3, 6  # and for each of the first frames
_MOST_SIGMA = 4000.0  # in 14-bit levels; more would overflow a word


class NoiseModel:
    def __init__(self, clean: Picture, tiles: Array) -> None:
        """`tiles` are those of `Findings`, which averaging keeps up to date."""
        self._scale, self._tiles = clean, tiles
        self._is_large = min(clean.size) >= 1000  # then two wider blurs do for three
        self._texture, self._change = SteadyRecord[Texture](1.0), SteadyRecord[Change](0.25)
        self._unmeasured = 0.0

    def update(self, texture: Texture, amount: float, gain: float, elapsed: float, frames: int) -> None:
        """Sets `noise` and the blurs' `levels`. `frames` have been averaged so far."""
        self._unmeasured += elapsed
        if frames > _SETTLING and self._unmeasured < _MEASURE_SECONDS:
            return
        elapsed, self._unmeasured, scale = self._unmeasured, 0.0, self._scale
        texture, change = self._texture.update(texture, elapsed, not frames), Change(1.0, 0.0)
        if frames > 2:
            change = measure_change(
                (self._tiles[0] - scale.black) / scale.span, self._tiles[1] / scale.span, texture
            )
        change = self._change.update(change, elapsed, not frames)
        self.noise = noise = _noise(texture, change, scale)
        shown = amount * gain * max(noise.typical * noise.grain, noise.frozen) / scale.span
        self.levels = self._levels(texture, change, amount, gain, shown, ramp(frames + 1, 1, _SETTLING))

    def _levels(
        self, texture: Texture, change: Change, amount: float, gain: float, shown: float, settled: float
    ) -> tuple[Levels, ...]:
        """`shown` is about the σ that the result would have."""
        has_grain = grain_of(texture)
        # Averaging takes the wide blur's place, but not in a first frame, and not against compression's blocks.
        averaged = max(min(ramp(change.share, 0.4, 0.7), has_grain), self._is_large) * settled
        coarse, gentle = ramp(gain, *_COARSE_GAINS) * (1 - averaged), mix(1, AFTER_AVERAGING, settled)
        luma, chroma = (
            Levels(
                fine * amount * ramp(fine * shown, *_UNSEEN),
                middle * amount * ramp(middle * shown, *_UNSEEN),
                wide * amount * coarse,
                3 if self._is_large else 2,
            )
            for fine, middle, wide in ([limit * gentle for limit in LUMA_LIMITS], CHROMA_LIMITS)
        )
        # Compression that has left no grain in luma has left none in colour.
        chroma = chroma._replace(fine=chroma.fine * max(has_grain, 1 - settled))
        return (luma, chroma, chroma)[: len(self._scale.planes)]


def grain_of(texture: Texture) -> float:
    """From 0 where compression has left none, to 1."""
    return ramp(texture.noise / texture.step, 0.3, 0.7)


def _noise(texture: Texture, change: Change, scale: Picture) -> Noise:
    flicker = min(max(FLICKER_MARGIN * change.flicker, FLICKER[0] * texture.step), FLICKER[1] * texture.step)
    dark, bright = (max(sigma * change.share, flicker) for sigma in (texture.noise, texture.bright_noise))
    grain = min(max(texture.bright_noise * change.share, 0.5 * flicker) / bright, 1)
    slope = min((bright - dark) / max(texture.bright_level - texture.dark_level, 2 * LEVEL), 0.1)
    least = max(dark - slope * texture.dark_level, 0.7 * dark)
    # What does not change is texture or repeated noise, which cannot be told apart; half is taken for noise.
    frozen = max(0.5 * texture.noise * math.sqrt(max(1 - change.share**2, 0)), LEAST_NOISE * texture.step)
    least, most, typical, frozen = (
        min(sigma * scale.span, _MOST_SIGMA) for sigma in (least, 2 * bright - dark, (dark + bright) / 2, frozen)
    )
    return Noise(scale.black, least, slope, most, typical, grain, frozen)
