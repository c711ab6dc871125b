"""From a thermal sensor's counts to a picture.

level  = (repaired counts − stripes − centre) / spread, lightly denoised
base   = guided(level);  detail = level − base
out    = plateau_curve((base − pedestal) × shading + pedestal) + detail × detail_gain, eased at black and white
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rtenhance.methods.infrared.calibration import Calibration
from rtenhance.methods.infrared.cleaner import Cleaner
from rtenhance.methods.infrared.curve import BODY, LEVELS, equalised
from rtenhance.methods.infrared.palettes import COLOURS, PALETTES, palette_table
from rtenhance.methods.infrared.parameters import Parameters, numbers_in
from rtenhance.methods.shared.base import Method, ResultKind
from rtenhance.methods.shared.numbers import quantile
from rtenhance.methods.shared.temporal import share_to_move
from rtkernels.maps.box import box_mean
from rtkernels.maps.guided import guided_lines
from rtkernels.methods.bright_channel import illumination
from rtkernels.methods.infrared.render import Look, colourise, render
from rtkernels.pixels.moments import moments
from rtkernels.pixels.picture import Picture
from rtkernels.pixels.shrink import shrink_max
from rtkernels.runtime.types import Array

# A *level* is (counts - centre) / spread, so the body of the scene spans about -0.5 to 0.5.
_PEDESTAL = -0.8
_EDGE = 0.06  # a local contrast above this many levels is an edge, and stays out of the detail
_NOISE_LIMIT = 7.0  # in σ
_LEAST_SPREAD = 20.0  # in σ
_READINGS = 3  # in each smoothing time
_CUT = 0.3  # how much the cells' changes differ at a cut, in levels


class Mapping(NamedTuple):
    """How counts become grey. Every field glides towards the latest reading."""

    centre: float
    spread: float
    detail_gain: float
    curve: Array
    shading: Array

    def towards(self, wanted: "Mapping", share: float) -> "Mapping":
        pairs: Any = zip(self, wanted, strict=True)
        return Mapping(*[now + (later - now) * share for now, later in pairs])


class Infrared(Method[Parameters]):
    """For thermal sensors: repairs, equalises and sharpens raw counts, and keeps point targets."""

    parameters_type = Parameters
    strength = "detail"

    @classmethod
    def result_kind(cls, parameters: Parameters) -> ResultKind:
        return ResultKind(bool(PALETTES[parameters.palette]), parameters.depth)

    @classmethod
    def rehearsal_sizes(cls, parameters: Parameters) -> list[Any]:
        return [Calibration.load(parameters.calibration).gain.shape if parameters.calibration else (48, 64)]

    def start(self, picture: Picture) -> None:
        self._cleaner = Cleaner(self.parameters, picture, self.bands)
        self._previous: Array | None = None  # some block means, in counts
        self._now = self._wanted = Mapping(0.0, 1.0, 0.0, np.empty(0), np.empty(0))
        self._unmetered = 0.0
        self._colouring: tuple[Array, Array] | None = None

    def apply(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p, counts = self.parameters, self._cleaner.clean(picture)
        first, fixed = self._previous is None, p.lock or p.range
        if first:  # any scale near the counts keeps their squares within float32's precision
            self._now = self._now._replace(centre=quantile(counts[::7, ::7], 0.5))
        elif not fixed:
            self._now = self._now.towards(self._wanted, share_to_move(elapsed, p.smoothing))
        scale = self._now[:2]
        mean, square = moments(self._scaled(counts), self.factor, False, self.bands)
        probes = mean[::4, ::4] * scale[1] + scale[0]
        cut = first or (not fixed and (self._follow_jump(probes) or not p.smoothing))
        self._previous = probes
        self._unmetered += elapsed
        if cut or self._unmetered >= p.smoothing / _READINGS:
            self._cleaner.learn(self._unmetered)
            self._unmetered = 0.0
            if first or not fixed:
                in_counts = mean * scale[1] + scale[0]
                self._wanted = self._linear(in_counts) if p.range else self._meter(counts, in_counts)
        if cut:
            self._now = self._wanted
        if scale != self._now[:2]:
            mean, square = moments(self._scaled(counts), self.factor, False, self.bands)
        self._draw(counts, mean, square, out)

    def _scaled(self, counts: Array) -> Picture:
        return Picture(counts, black=self._now.centre, span=self._now.spread)

    def _follow_jump(self, probes: Array) -> bool:
        """Move with a step in the whole frame's level, as after the shutter. True if the scene is new instead."""
        assert self._previous is not None
        changes = (probes - self._previous).ravel()
        changes.sort()
        low, jump, high = (float(changes[len(changes) * quarter // 4]) for quarter in (1, 2, 3))
        if abs(jump) > max(high - low, 0.005 * self._now.spread):
            self._now = self._now._replace(centre=self._now.centre + jump)
            self._wanted = self._wanted._replace(centre=self._wanted.centre + jump)
        return high - low > _CUT * self._now.spread

    def _meter(self, counts: Array, in_counts: Array) -> Mapping:
        p, noise = self.parameters, self._cleaner.noise
        left, top, right, bottom = np.multiply(numbers_in(p.region), in_counts.shape[::-1] * 2)
        region = np.s_[int(top) : math.ceil(bottom), int(left) : math.ceil(right)]
        ordered = np.sort(in_counts[region], axis=None)
        low, high = (float(ordered[int(rank * len(ordered))]) for rank in BODY)
        centre, spread = (low + high) / 2, max(high - low, _LEAST_SPREAD * noise)
        shading = self._shading(counts, centre, spread, region)
        levels = ((in_counts[region] - centre) / spread - _PEDESTAL) * shading[region] + _PEDESTAL
        most_slope = p.max_gain / 255 * spread / noise
        curve, slope = equalised(np.sort(levels, axis=None), p.plateau, most_slope)
        return Mapping(centre, spread, min(p.detail * slope, most_slope), curve[None].astype(np.float32), shading)

    def _shading(self, counts: Array, centre: float, spread: float, region: Any) -> Array:
        """The gain that evens out the bright-channel illumination above the pedestal."""
        # Clipped at the top of the body, so that something hot casts no dark halo.
        peak = shrink_max(
            Picture(counts, black=centre + _PEDESTAL * spread, span=(0.5 - _PEDESTAL) * spread),
            self.factor,
            self.bands,
        )
        light = box_mean(illumination(peak, self.cells(10), self.cells(40), 1.0, 0.2), self.cells(40))
        gain: Array = (light[region].mean() / light) ** np.float32(self.parameters.shading)
        return gain

    def _linear(self, in_counts: Array) -> Mapping:
        low, high = numbers_in(self.parameters.range)
        curve = np.clip(LEVELS + 0.5, 0, 1)[None].astype(np.float32)
        return Mapping((low + high) / 2, high - low, self.parameters.detail, curve, np.ones_like(in_counts))

    def _draw(self, counts: Array, mean: Array, square: Array, out: Picture) -> None:
        p, now, target, top = self.parameters, self._now, out.main, out.top
        if target.ndim == 3:
            self._colouring = self._colouring or (
                np.empty(out.size, np.uint16),
                palette_table(p.palette, target.dtype),
            )
            target, top = self._colouring[0], COLOURS - 1.0
        noise_limit = max(_NOISE_LIMIT * p.denoise * self._cleaner.noise / now.spread, 1e-9)
        scale, offset = (-top, top) if p.palette == "black-hot" else (top, 0.0)
        look = Look(noise_limit, _PEDESTAL, now.detail_gain, scale, offset)
        maps = *guided_lines(mean, square, 1, _EDGE**2), now.shading
        render(self._scaled(counts), self._cleaner.stripes, maps, self.factor, now.curve, look, target, self.bands)
        if self._colouring:
            colourise(*self._colouring, out.main)
