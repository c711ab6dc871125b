"""Finding the offsets of columns; or of rows, in a transposed frame."""

import numpy as np

from rtenhance.methods.shared.numbers import quantile, ramp
from rtkernels.methods.infrared.stripes import column_bends
from rtkernels.runtime.types import Array

_GROUPS, _LINES = 8, 12  # lines are read in each eighth of a frame
# For four values that repeat: their wave of period 2 bends twice as much as it offsets.
_TO_BENDS, _TO_OFFSETS = (np.fft.irfft(np.fft.rfft(np.eye(4)) * gains) for gains in ((0, 1, 1), (0, 1, 0.5)))
_LEAST_SIDE = 32
_BINS = np.hanning(11)  # over which a spectrum is smoothed


class Stripes:
    def __init__(self, count: int) -> None:
        self.offsets, self._looks = np.zeros(count, np.float32), 0

    def learn(self, counts: Array, noise: float, share: float) -> None:
        height, width = counts.shape
        if min(height, width) < _LEAST_SIDE:
            return
        self._looks += 1
        # The first look reads more, as a still gets no other; later ones take turns among the lines.
        step = max(1, height // (_GROUPS * _LINES * (4 if self._looks == 1 else 1)))
        lines = np.empty((len(range(self._looks % step, height, step)), width + 2), np.uint16)
        lines[:, 1:-1] = counts[self._looks % step :: step]
        lines[:, 0], lines[:, -1] = lines[:, 2], lines[:, -3]
        found = _stripes_from(column_bends(lines, _GROUPS, noise), noise)
        self.offsets += (found - self.offsets) * max(1 / self._looks, share)


def _stripes_from(bends: Array, noise: float) -> Array:
    """A stripe bends every group of lines alike."""
    periodic, offsets = _periodic(bends)
    bends = bends - periodic
    halves = bends.reshape(2, _GROUPS // 2, -1).sum(1)
    # Where the halves do not agree at all, the sensor has no stripes.
    trust = ramp(float(np.sign(halves[0] * halves[1]).mean()), 0.15, 0.4)
    if not trust:
        return offsets
    ordered = np.sort(bends, 0)
    shared, disagreement = ordered[2:-2].mean(0), ordered[-1] - ordered[0]
    # A rocket or a mast leaves some sky, which is far less bent than the rest.
    least = np.maximum(ordered[0], np.minimum(ordered[-1], 0))
    is_scene = (disagreement > 2.5 * quantile(disagreement, 0.5)) & (abs(least) < 0.4 * abs(shared))
    shared = np.where(is_scene, least, shared)
    # One far beyond the rest is an edge in the scene, however tall.
    shared[abs(shared) > 5 * quantile(abs(shared), 0.75) + noise] = 0
    error = (ordered[-3] - ordered[2]) / 3
    return offsets + _unbent(shared, error) * trust


def _periodic(bends: Array) -> tuple[Array, Array]:
    """The bends and the offsets of a sensor that is read out through 2 or 4 channels, which no scene imitates."""
    count = bends.shape[1]
    phases = np.sort(bends[:, : count // 4 * 4].reshape(-1, 4), 0)
    low, middle, high = (phases[len(phases) * share // 8] for share in (3, 4, 5))
    middle, places = middle * (np.ptp(middle) > (high - low).mean()), np.arange(count) & 3
    return (middle @ _TO_BENDS)[places], (middle @ _TO_OFFSETS)[places]


def _unbent(bends: Array, error: Array) -> Array:
    """The offsets that bend so, at the frequencies where the bends stand above their error: a Wiener filter."""
    spectrum = np.fft.rfft(np.concatenate([bends, bends[-2:0:-1]]))
    bending = 1 - np.cos(np.linspace(0, np.pi, len(spectrum)))
    power = np.convolve(abs(spectrum) ** 2, _BINS / _BINS.sum(), "same") + 1e-9
    kept = np.maximum(1 - 2 * float(error @ error) / power, 0)
    # Waves over about a dozen columns long are taken for the scene.
    return np.fft.irfft(spectrum * (kept * bending**3 / (bending**4 + 0.0004)))[: len(bends)]
