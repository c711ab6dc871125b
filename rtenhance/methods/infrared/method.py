"""From a thermal sensor's counts to a picture.

counts = repaired − stripes − fixed pattern, averaged over time
level  = (counts − centre) / spread, lightly blurred
base   = guided(level);  detail = level − base
out    = local_curve(plateau_curve(base − glow)) + detail × detail_gain, eased at black and white
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from rtenhance.config.settings import numbers_in
from rtenhance.methods.infrared.averager import Averager
from rtenhance.methods.infrared.calibration import Calibration
from rtenhance.methods.infrared.cleaner import Cleaner
from rtenhance.methods.infrared.curve import BODY, equalised
from rtenhance.methods.infrared.glow import fit_glow, glow_of
from rtenhance.methods.infrared.palettes import COLOURS, PALETTES, palette_table
from rtenhance.methods.infrared.parameters import Parameters
from rtenhance.methods.shared.base import Method, ResultKind
from rtenhance.methods.shared.region import cells_in
from rtenhance.methods.shared.temporal import share_to_move
from rtkernels.methods.infrared.average import Result
from rtkernels.methods.infrared.base import base_lines
from rtkernels.methods.infrared.curve import LEVELS, pieces_of
from rtkernels.methods.infrared.local import Global, Local, local_curves
from rtkernels.methods.infrared.render import Look, Tones, colourise, render
from rtkernels.pixels.picture import Picture
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES

# A *level* is (counts - centre) / spread, so the body of the scene spans about -0.5 to 0.5.
_EDGE = 0.14  # a local contrast above this many levels is an edge, and stays out of the detail
_CUT = 0.3  # how much the changes across the frame differ at a cut
_NOISE_LIMIT = 6.0  # in σ
_LEAST_SPREAD = 20.0  # in σ
_READINGS = 2  # in each smoothing time
_SENSOR_SECONDS = 2.0  # over which its noise, stripes and glow are averaged
_LOCAL = Local(similar=0.38, gain=16.0, squeeze=0.55, most_shift=0.8, shyness=60.0)  # at full `shading`
_LOCAL_NOISE = 1.0  # the local gain allowed in a scene that `max_gain` already limits
_FULL_GLOW = 1.4  # times `shading`: the share of the glow that is taken off
_DETAIL = 1.3  # `detail` is relative to the whole range of grey, of which the body has only a part
_NO_NODES = np.empty((0, 0), np.int16)


class Mapping(NamedTuple):
    """How counts become grey. Every field glides towards the latest reading."""

    centre: float
    spread: float
    detail_gain: float
    local: float
    pieces: Array  # of the global curve
    glow: Array  # in levels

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
        self._cleaner = Cleaner(self.parameters, picture, self.factor)
        self._averager = Averager(picture.size, self.factor, self.parameters.denoise, self.bands)
        self._size = picture.size
        self._probes: Array | None = None
        self._now = self._wanted = Mapping(0.0, 1.0, 0.0, 0.0, np.empty(0), np.zeros(3))
        self._fit, self._fits = np.zeros(3), 0
        cleaner = self._cleaner
        self._chores = deque([cleaner.learn_columns, self._read, cleaner.learn_rows, self._learn_lens, self._read])
        self._idle, self._frames = 0.0, 0
        self._colouring: tuple[Array, Array] | None = None

    def apply(self, picture: Picture, out: Picture, elapsed: float) -> None:
        p, cleaner = self.parameters, self._cleaner
        first, counts = self._probes is None, cleaner.clean(picture)
        jump, cut = self._compare_with_last(counts)
        if first:
            cleaner.learn_columns(1.0)
            cleaner.learn_rows(1.0)
        elif not self._is_fixed:
            self._wanted = self._wanted._replace(centre=self._wanted.centre + jump)
            moved = self._now._replace(centre=self._now.centre + jump)
            self._now = moved.towards(self._wanted, share_to_move(elapsed, p.smoothing))
        averaged = self._averager.update(counts, cleaner.offsets, cleaner.noise, jump, cut, elapsed)
        self._means = averaged.moments[0] + averaged.zero
        # Frames take turns at learning and at renewing the local curves, so that all take about as long.
        self._idle, self._frames = self._idle + elapsed, self._frames + 1
        if self._frames % 2 == 0 or first:
            self._learn(first)
        if first or (not self._is_fixed and (cut or not p.smoothing)):
            if first:
                self._learn_lens(1.0)
            self._now = self._wanted = self._linear() if p.range else self._meter()
        if self._frames % 2 or cut:
            self._nodes = self._local_curves()
        self._draw(averaged, out)

    @property
    def _is_fixed(self) -> bool:
        return bool(self.parameters.lock or self.parameters.range)

    def _learn(self, first: bool) -> None:
        pause = (self.parameters.smoothing or 0.7) / (len(self._chores) * _READINGS)
        if self._idle >= pause and not first and self._frames % 4:
            self._chores.rotate(-1)
            self._chores[-1](share_to_move(len(self._chores) * self._idle, _SENSOR_SECONDS))
            self._idle = 0.0
        else:
            self._cleaner.learn_pattern(self._means)

    def _compare_with_last(self, counts: Array) -> tuple[float, bool]:
        """The step in the whole frame's level, as after the shutter; and whether the scene is new."""
        step = 4 * self.factor
        before, self._probes = self._probes, counts[::step, ::step].astype(np.float32).ravel()
        if before is None:
            return 0.0, True
        changes = np.sort(self._probes - before)
        low, jump, high = (float(changes[len(changes) * quarter // 4]) for quarter in (1, 2, 3))
        is_jump = abs(jump) > max((high - low) / 2, 0.005 * self._now.spread)
        return jump * is_jump, high - low > _CUT * self._now.spread + 3 * self._cleaner.noise

    def _learn_lens(self, share: float) -> None:
        self._cleaner.learn_noise(share)
        if self.parameters.shading:
            self._fits += 1
            self._fit += (fit_glow(self._means, self.factor, self._cleaner.noise) - self._fit) * max(
                share, 1 / self._fits
            )

    def _read(self, _: float) -> None:
        if not self._is_fixed:
            self._wanted = self._meter()

    def _meter(self) -> Mapping:
        p, noise, height = self.parameters, self._cleaner.noise, self._size[0]
        glow = glow_of(self._fit * min(_FULL_GLOW * p.shading, 1), self._size)
        evened = self._means - glow[height :: self.factor] - glow[: height : self.factor, None]
        ordered = np.sort(evened[cells_in(p.region, evened)], axis=None)
        low, high = (float(ordered[int(rank * len(ordered))]) for rank in BODY)
        centre, spread = (low + high) / 2, max(high - low, _LEAST_SPREAD * noise)
        most_slope = p.max_gain / 255 * spread / noise
        curve, slope = equalised((ordered - centre) / spread, p.plateau, most_slope)
        local = 0.0 if p.lock else min(p.shading, _LOCAL_NOISE * most_slope / slope / _LOCAL.gain)
        detail_gain = min(p.detail * slope * _DETAIL, most_slope)
        return Mapping(centre, spread, detail_gain, local, pieces_of(curve), glow / np.float32(spread))

    def _linear(self) -> Mapping:
        (low, high), no_glow = numbers_in(self.parameters.range), np.zeros(sum(self._size), np.float32)
        return Mapping((low + high) / 2, high - low, self.parameters.detail, 0.0, pieces_of(LEVELS + 0.5), no_glow)

    @property
    def _everywhere(self) -> Global:
        return Global(self._now.glow[: self._size[0]], self._now.glow[None, self._size[0] :], self._now.pieces)

    @property
    def _spacing(self) -> int:
        return max(4 * self.factor, LANES) if self._now.local else 0

    def _local_curves(self) -> Array:
        now = self._now
        if not now.local:
            return _NO_NODES
        local = _LOCAL._replace(gain=_LOCAL.gain * now.local, squeeze=_LOCAL.squeeze * now.local)
        levels = (self._means - now.centre) / now.spread
        return local_curves(levels, self.factor, self._everywhere, self._spacing // self.factor, local)

    def _draw(self, averaged: Result, out: Picture) -> None:
        p, now, target, top = self.parameters, self._now, out.main, out.top
        if target.ndim == 3:
            self._colouring = self._colouring or (
                np.empty(out.size, np.uint16),
                palette_table(p.palette, target.dtype),
            )
            target, top = self._colouring[0], COLOURS - 1.0
        noise = self._cleaner.noise
        scale, offset = (-top, top) if p.palette == "black-hot" else (top, 0.0)
        look = Look(
            now.centre, now.spread, max(_NOISE_LIMIT * p.denoise * noise, 1e-6), now.detail_gain, scale, offset
        )
        edge = max(_EDGE, 2.5 * self._cleaner.noise / now.spread)
        lines = base_lines(averaged.moments, averaged.zero - now.centre, 1 / now.spread, edge)
        render(
            averaged.plane,
            Tones(lines, self._everywhere, self._nodes, self._spacing),
            self.factor,
            look,
            target,
            self.bands,
        )
        if self._colouring:
            colourise(*self._colouring, out.main)
