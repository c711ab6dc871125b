"""Mains flicker. A lamp beats with the frame rate, and a rolling shutter turns that beat into crawling bands:

    log brightness of row y in frame n = scene + A sin(ω n + κ y + φ) + its second harmonic

The detector looks for such a wave in the last frames' steps in brightness. While there is one, ω is known, and a
least-squares fit for each row says where the beat stands in this very frame. Only the beat is taken out, so a real
change of light comes through at once.
"""

import math
from collections import deque

import numpy as np

from rtkernels.methods.auto.flicker import row_steps, scale_rows
from rtkernels.pixels.moments import Survey
from rtkernels.pixels.picture import Picture, blank_like
from rtkernels.runtime.types import Array

_FRAMES = 24, 64  # the least and the most that are looked back on
_PAUSES = 16, 8  # frames from one search to the next, without a beat and with one
_LEAST_CYCLES = 2.5  # in those frames
_AMPLITUDES = 0.006, 0.45  # less cannot be seen, and more is a light that flashes
_PERIODIC = 0.6  # the share of the steps' power that the beat must have,
_ONE_WAVE = 0.4  # and the share of that which must run down the picture as one wave
_OUTLIER = 3.0  # times the usual step; a larger one is a change of light
_PADDED = 512  # the length of the Fourier transform, which sets how finely ω is known


class Flicker:
    def __init__(self, like: Picture, factor: int) -> None:
        self._steadied = blank_like(like)
        self._rows = (np.arange(like.size[0]) + 0.5) / factor - 0.5  # their places on the map
        self._before: Array | None = None
        self._steps: deque[Array] = deque(maxlen=_FRAMES[1])
        self._sizes: deque[float] = deque(maxlen=_FRAMES[1])  # the root mean square of each
        self._intervals: deque[float] = deque(maxlen=_FRAMES[1])
        self._unsearched, self._beat = 0, 0.0  # ω, in radians a frame; 0 for none

    def take_out(self, picture: Picture, maps: Survey, elapsed: float) -> Picture:
        """Steadies `maps` in place, and returns the picture or a steadied copy, valid until the next call."""
        before, self._before = self._before, maps.luma
        if before is None:
            return picture
        if not self._steps:  # compiles it before a live source would have to wait for that
            scale_rows(picture, np.ones(len(self._rows)), self._steadied)
        steps = np.empty(len(before), np.float32)
        self._sizes.append(row_steps(before, maps.luma, steps))
        self._steps.append(steps)
        self._intervals.append(elapsed)
        self._unsearched += 1
        if self._unsearched >= _PAUSES[bool(self._beat)] and len(self._steps) >= _FRAMES[0]:
            self._unsearched, self._beat = 0, self._search(before, maps.luma)
        if not self._beat:
            return picture
        self._before = maps.luma.copy()
        gains = np.exp(-beat_now(*self._history(), self._beat)).astype(np.float32)[:, None]
        for small, power in zip(maps, (gains, gains, gains * gains), strict=True):
            small *= power
        scale_rows(picture, np.interp(self._rows, np.arange(len(gains)), gains[:, 0]), self._steadied)
        return self._steadied

    def _usual_step(self) -> float:
        return sorted(self._sizes)[len(self._sizes) // 2]

    def _history(self) -> tuple[Array, Array]:
        """The steps, and the numbers of the frames before and after each, which skip where frames were dropped."""
        limit, interval = _OUTLIER * self._usual_step(), sorted(self._intervals)[len(self._intervals) // 2]
        counts = np.clip(np.array(self._intervals) / interval + 0.25, 1, 4).astype(int)
        return np.clip(self._steps, -limit, limit), np.concatenate([[0], counts.cumsum()])

    def _search(self, before: Array, now: Array) -> float:
        if self._usual_step() < _AMPLITUDES[0] / 4:
            return 0.0
        beat, crawl = find_wave(*self._history())
        return 0.0 if not beat or is_pan(before, now, crawl) else beat


def find_wave(steps: Array, numbers: Array) -> tuple[float, float]:
    """ω, or 0 if there is no beat; and how many rows its bands move down in a frame."""
    count, rows = steps.shape
    steps, even = steps - steps.mean(0), np.zeros((numbers[-1] + 1, rows), np.float32)
    even[numbers[1:]] = steps
    # The rows' summed power spectrum is one transform, of their summed autocorrelation.
    lags = np.arange(len(even))
    correlation = np.bincount(abs(lags - lags[:, None]).ravel(), (even @ even.T).ravel())
    power = np.fft.rfft(correlation, _PADDED).real
    peak = int(power.argmax())
    beat = 2 * math.pi * peak / _PADDED
    if peak * numbers[-1] < _LEAST_CYCLES * _PADDED or 2 * power[peak] < _PERIODIC * count * (steps**2).sum():
        return 0.0, 0.0
    waves = abs(np.fft.fft(np.exp(-1j * beat * lags) @ even, _PADDED)) ** 2
    amplitude = math.sqrt(power[peak] / rows) / count / math.sin(beat / 2)
    amplitude /= 1 + (peak == _PADDED // 2)  # at half the frame rate, the peak meets its mirror image
    if waves.max() < _ONE_WAVE * rows * power[peak] or not _AMPLITUDES[0] < amplitude < _AMPLITUDES[1]:
        return 0.0, 0.0
    down = (int(waves.argmax()) + _PADDED // 2) % _PADDED - _PADDED // 2
    return beat, -peak / down if down else math.inf


def is_pan(before: Array, now: Array, crawl: float) -> bool:
    """Whether the rest of the picture moves with the bands, as when the camera tilts over a blind."""
    if abs(crawl) > len(now) / 4:
        return False
    before, now = (small / (small.mean(1, keepdims=True) + 1e-3) for small in (before, now))
    whole = math.floor(crawl)
    moved = np.roll(before, whole, 0) * (1 - crawl + whole) + np.roll(before, whole + 1, 0) * (crawl - whole)
    return bool(np.median(abs(now - moved)) < 0.7 * np.median(abs(now - before)))


def beat_now(steps: Array, numbers: Array, beat: float) -> Array:
    """Each row's log brightness in the last frame, above its mean."""
    phases = np.outer(numbers - numbers[-1], (beat, 2 * beat))
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    terms = waves[1:] - waves[:-1]
    normal = terms.T @ terms
    # The ridge keeps the fit sane where the harmonic folds onto the beat, or onto zero.
    weights = np.linalg.solve(normal + np.eye(4) * 0.02 * (normal[0, 0] + normal[2, 2]), terms.T @ steps)
    # When the lamp goes out, the fit still holds its beat for a while, and would put it into the picture.
    expected = terms[-4:] @ weights
    agreement = float((expected * steps[-4:]).sum() / ((expected**2).sum() + 1e-12))
    return np.asarray(waves[-1] @ weights * min(max(2 * agreement - 0.5, 0), 1))
