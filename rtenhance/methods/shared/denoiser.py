"""Denoising: average along the motion, and then filter the result in space by the noise that is left."""

import math

from rtenhance.methods.shared.motion import Tracker
from rtenhance.methods.shared.noise import Change, Texture, measure_change
from rtenhance.methods.shared.numbers import LEVEL, mix, ramp
from rtenhance.methods.shared.temporal import SteadyRecord, share_to_move
from rtkernels.pixels.average import Noise, average
from rtkernels.pixels.blur import Blurring, Levels, blur
from rtkernels.pixels.clean import Plane, bits_of
from rtkernels.pixels.history import History
from rtkernels.pixels.motion import AT_REST
from rtkernels.pixels.picture import Bands, Picture
from rtkernels.pixels.warp import Flow
from rtkernels.runtime.types import Array

# The limits of the three blurs, in units of the noise that is left.
LUMA_LIMITS = (1.05, 0.5, 0.27)
CHROMA_LIMITS = (1.5, 0.9, 0.6)
AFTER_AVERAGING = 0.6  # luma then gets this share of them, for much of what is left is texture
AVERAGING_SECONDS = 0.35
# In steps of the input.
LEAST_NOISE = 0.5  # what rounding and compression leave, even where no noise can be measured
FLICKER = 0.5, 1.3  # the least and the most that compression's changes are taken to be
FLICKER_MARGIN = 2.5  # they come in bursts, so their σ understates them
_COARSE_GAINS = 8, 12  # from about here on, blotches and bands show as well as grain
_UNSEEN = 0.6 * LEVEL, LEVEL  # a second blur that could move the result no further than this is left out
_MEASURE_SECONDS = 0.125
_MOST_SIGMA = 4000.0  # in 14-bit levels; more would overflow a word


class Denoiser:
    """For YUV and mono pictures."""

    def __init__(self, like: Picture, bands: Bands) -> None:
        self._bands = bands
        # Then two wider blurs do for three, which saves a tenth of the time.
        self._is_large = min(like.size) >= 1000
        self._history = History(like)
        self._left = Plane.blank(like.size, 1, 1)
        self._tracker = Tracker(like.size)
        self._texture, self._change = SteadyRecord[Texture](1.0), SteadyRecord[Change](0.25)
        self._frames, self._unmeasured = 0, 0.0

    def forget(self) -> None:
        self._frames = 0

    def update(
        self,
        picture: Picture,
        texture: Texture,
        amount: float,
        gain: float,
        elapsed: float,
        row_gains: Array | None,
    ) -> tuple[Picture, Blurring]:
        """The average at 14 bits and the blur that it needs, valid until the next update.

        `gain` is by how much the noise will grow, which decides how many blurs are worth their time.
        """
        before = self._history.latest
        first, scale = not self._frames, before.clean.picture
        texture = self._texture.update(texture, elapsed, first)
        if first:
            before.keep.rows[...] = 0
            self._tracker.forget()
            self._latest, self._unmeasured = Change(1.0, 0.0), 0.0
        change = self._change.update(self._latest, elapsed, first)
        noise, flow = self._noise(texture, change, scale), Flow(AT_REST, 1)
        if not first:
            flow = self._tracker.flow(picture.main, bits_of(picture), before.clean.picture.main, noise.typical)
        most_keep = 1 - share_to_move(elapsed, AVERAGING_SECONDS * amount)
        now = self._history.advance(flow, self._bands)
        means, changes = average(picture, before, flow, noise, most_keep, now, self._left, self._bands, row_gains)
        self._frames, self._unmeasured = self._frames + 1, self._unmeasured + elapsed
        if self._frames > 2 and self._unmeasured >= _MEASURE_SECONDS:
            self._latest = measure_change((means - scale.black) / scale.span, changes / scale.span, texture)
            self._unmeasured = 0.0
        levels = self._levels(
            texture, change, max(noise.typical * noise.grain, noise.frozen) / scale.span, amount, gain
        )
        return now.clean.picture, Blurring(now.clean.planes, levels[: len(picture.planes)], self._left.rows)

    def _levels(
        self, texture: Texture, change: Change, sigma: float, amount: float, gain: float
    ) -> tuple[Levels, ...]:
        has_grain, settled = ramp(texture.noise / texture.step, 0.3, 0.7), ramp(self._frames, 1, 6)
        # Averaging takes the wide blur's place, but not in a first frame, and not against compression's blocks.
        averaged = max(min(ramp(change.share, 0.4, 0.7), has_grain), self._is_large) * settled
        coarse, shown = ramp(gain, *_COARSE_GAINS) * (1 - averaged), amount * gain * sigma
        gentle = mix(1, AFTER_AVERAGING, settled)
        luma, chroma = (
            Levels(
                fine * amount,
                middle * amount * ramp(middle * shown, *_UNSEEN),
                wide * amount * coarse,
                3 if self._is_large else 2,
            )
            for fine, middle, wide in ([limit * gentle for limit in LUMA_LIMITS], CHROMA_LIMITS)
        )
        if chroma.middle:  # compression that has left no grain in luma has left none in colour
            chroma = chroma._replace(fine=chroma.fine * max(has_grain, 1 - settled))
        return luma, chroma, chroma

    def blurred(self, blurring: Blurring) -> Picture:
        """Valid until the next update. The blur stays out of the average."""
        spare = self._history.spare
        for plane, levels, out in zip(blurring.planes, blurring.levels, spare.planes, strict=True):
            blur(plane, blurring.noise, levels, out, self._bands)
        return spare.picture

    def _noise(self, texture: Texture, change: Change, scale: Picture) -> Noise:
        flicker = min(max(FLICKER_MARGIN * change.flicker, FLICKER[0] * texture.step), FLICKER[1] * texture.step)
        dark, bright = (max(sigma * change.share, flicker) for sigma in (texture.noise, texture.bright_noise))
        grain = min(max(texture.bright_noise * change.share, 0.5 * flicker) / bright, 1)
        slope = min((bright - dark) / max(texture.bright_level - texture.dark_level, 2 * LEVEL), 0.1)
        least = max(dark - slope * texture.dark_level, 0.7 * dark)
        # What does not change is texture or repeated noise, which cannot be told apart; half is taken for noise.
        frozen = max(0.5 * texture.noise * math.sqrt(max(1 - change.share**2, 0)), LEAST_NOISE * texture.step)
        least, most, typical, frozen = (
            min(sigma * scale.span, _MOST_SIGMA)
            for sigma in (least, 2 * bright - dark, (dark + bright) / 2, frozen)
        )
        return Noise(scale.black, least, slope, most, typical, grain, frozen)
