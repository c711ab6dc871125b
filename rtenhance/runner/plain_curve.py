"""A picture that needs no kernel, for a live source to show while the method's are compiled."""

import math

import numpy as np

from rtenhance.enhancer import Enhancer
from rtkernels.pixels.picture import Picture
from rtkernels.runtime.types import Array

_TARGET, _LEAST_GAMMA = 0.4, 0.3
_SHARE = 0.1  # of the way that a frame moves the reading


class PlainCurve(Enhancer):
    """A gamma for a picture, or a linear stretch for a sensor's counts. Results are of the method's own kind."""

    _reading: Array | None = None

    def _apply(self, picture: Picture, out: Picture, time: float | None) -> None:
        some, levels = picture.main[::16, ::16], np.arange(np.iinfo(picture.main.dtype).max + 1, dtype=np.float32)
        reading = np.array([some.mean(), *np.percentile(some, [1, 99])])
        self._reading = reading if self._reading is None else self._reading + (reading - self._reading) * _SHARE
        mean, low, high = self._reading
        if self._result_kind(picture):
            grey = picture.main if picture.main.ndim == 2 else picture.main[..., 1]
            result = _as_table((levels - low) / max(high - low, 1), out)[grey]
            out.main[...] = result if out.main.ndim == 2 else result[..., None]
            return
        mean = min(max((mean - picture.black) / picture.span, 1e-3), _TARGET)
        gamma = max(math.log(_TARGET) / math.log(mean), _LEAST_GAMMA)
        out.main[...] = _as_table(((levels - picture.black) / picture.span).clip(0, 1) ** gamma, out)[picture.main]
        for source, target in zip(picture.planes[1:], out.planes[1:], strict=True):
            np.copyto(target, source)


def _as_table(curve: Array, out: Picture) -> Array:
    return np.asarray(curve.clip(0, 1) * out.span + out.black + 0.5, out.main.dtype)
