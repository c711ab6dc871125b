"""Taking the sensor's own marks off its frames."""

import numpy as np

from rtenhance.errors import UsageError
from rtenhance.methods.infrared.calibration import Calibration
from rtenhance.methods.infrared.parameters import Parameters
from rtenhance.methods.infrared.pattern import Pattern, strips_of
from rtenhance.methods.infrared.stripes import Stripes
from rtenhance.methods.shared.numbers import quantile
from rtkernels.methods.infrared.average import Offsets
from rtkernels.methods.infrared.defects import History, copy_luma, correct, find_dead, replace
from rtkernels.pixels.noise import patch_roughness
from rtkernels.pixels.picture import Picture
from rtkernels.runtime.types import Array

_DEAD_SIGMAS = 6.0
_STRIP_PIXELS, _MOST_STRIPS = 30_000, 12  # each frame, one strip of rows is searched for dead pixels


def measure_noise(counts: Array) -> float:
    """σ in counts; at least that of rounding to the step that the counts really take."""
    some = counts[:: max(1, len(counts) // 4)]
    bits = int(np.bitwise_or.reduce(some, axis=None))
    roughness = patch_roughness(Picture(counts, span=1.0))[1]
    step = bits & -bits if bits and some.min() < some.max() else 1
    return max(1.15 * quantile(roughness[roughness > 0], 0.15), 0.4 * step)


class Cleaner:
    def __init__(self, parameters: Parameters, picture: Picture, factor: int) -> None:
        self._parameters, size = parameters, picture.size
        self._spare, self._frames, self.noise, self._looks = np.empty(size, np.uint16), 0, 0.0, 0
        self._history = History(*np.zeros((2, *size), np.uint16))
        self._lines = picture.top > 255  # in 8-bit video, a thin line that never changes is a caption's
        self._strips = strips_of(size, _STRIP_PIXELS, _MOST_STRIPS)
        self._dead: dict[int, Array] = {}
        self._rows, self._columns, self._pattern = Stripes(size[0]), Stripes(size[1]), Pattern(size, factor)
        self._calibration = None
        if parameters.calibration:
            calibration = Calibration.load(parameters.calibration)
            if (made_for := calibration.gain.shape) != size:
                raise UsageError(
                    f"{parameters.calibration} is for {made_for[1]}×{made_for[0]} frames, not {size[1]}×{size[0]};"
                    " calibrate again with the same source options"
                )
            self._calibration = calibration.gain, calibration.offset, calibration.replacements().astype(np.int32)

    @property
    def offsets(self) -> Offsets:
        """What is still to be subtracted from the result of `clean`."""
        return Offsets(
            self._pattern.offsets, self._columns.offsets[None], self._rows.offsets, self._pattern.is_known
        )

    def clean(self, picture: Picture) -> Array:
        """The counts with bad pixels replaced and the calibration applied."""
        counts, spare = picture.main, self._spare
        if counts.ndim == 3:
            copy_luma(picture, counts := spare)
        elif counts.dtype != spare.dtype or self._calibration:
            np.copyto(counts := spare, picture.main)
        if not self._frames:
            self.noise = measure_noise(counts)
            replace(spare, np.empty((0, 6), np.int32))  # compiles it before it is needed
        if self._parameters.repair and (dead := self._find_dead(counts)):
            np.copyto(spare, counts)
            replace(counts := spare, np.concatenate(dead))
        if self._calibration:
            correct(counts, *self._calibration[:2])
            replace(counts, self._calibration[2])
        self._frames, self._counts = self._frames + 1, counts
        return counts

    def _find_dead(self, counts: Array) -> list[Array]:
        for first, stop in [self._strips[self._frames % len(self._strips)]] if self._frames else self._strips:
            self._dead[first] = find_dead(
                counts, self._history, _DEAD_SIGMAS * self.noise, self._lines, first, stop
            )
        return [each for each in self._dead.values() if each.size]

    def learn_noise(self, share: float) -> None:
        """This and the next three learn from the frame just cleaned."""
        self._looks += 1
        self.noise += (measure_noise(self._counts) - self.noise) * max(1 / self._looks, share)

    def learn_columns(self, share: float) -> None:
        if self._parameters.destripe:
            self._columns.learn(self._counts, self.noise, share)

    def learn_rows(self, share: float) -> None:
        if self._parameters.destripe:
            self._rows.learn(self._counts.T, self.noise, share)

    def learn_pattern(self, means: Array) -> None:
        if self._parameters.nuc:
            self._pattern.learn(self._counts, self.offsets, means, self.noise)
