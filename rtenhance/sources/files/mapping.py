"""Signed, wide and floating-point samples as 16 bits, by one rule for a whole recording."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rtkernels.runtime.types import Array

_LOWEST, _HIGHEST = 1, 65534  # the two ends are left to bad pixels


class Mapping(NamedTuple):
    """count = (value − zero) × gain + base. NaN and infinity become 0, which `infrared` repairs as dead."""

    zero: float = 0.0
    gain: float = 1.0
    base: float = 0.0

    def __call__(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            counts = (values.astype(float) - self.zero) * self.gain + (self.base + 0.5)
        return np.asarray(np.nan_to_num(counts, nan=0, posinf=0, neginf=0).clip(0, 65535), np.uint16)


def mapping_for(pictures: Iterable[Array]) -> Mapping:
    low, high, whole, colour = np.inf, -np.inf, True, False
    for picture in pictures:
        if (values := picture[np.isfinite(picture)]).size:
            low, high, colour = min(low, float(values.min())), max(high, float(values.max())), picture.ndim == 3
            whole = whole and (values.dtype.kind != "f" or bool((values == np.rint(values)).all()))
    if colour and low >= 0:  # white is 1, or 255, or else the brightest
        return Mapping(gain=65535 / (1 if high <= 1 else 255 if high <= 255 else max(high, 65535 * whole)))
    if whole and low >= 0 and high <= 65535:
        return Mapping()
    exact = high == low or (whole and high - low <= _HIGHEST - _LOWEST)
    return Mapping(low, 1.0 if exact else (_HIGHEST - _LOWEST) / 2 / (high / 2 - low / 2), _LOWEST)
