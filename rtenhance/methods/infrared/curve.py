"""Plateau equalisation: the curve from a level to grey."""

import numpy as np

from rtkernels.methods.infrared.render import KNOTS
from rtkernels.runtime.types import Array

# The body of the scene lies between these ranks. Whatever is hotter or colder goes into the
# headroom beyond it, and so cannot change the body's contrast.
BODY = 0.03, 0.96
_BODY_GREY = 0.78
_EMPTY_SLOPE = 0.25  # of the body's mean slope, at levels that the scene hardly has
_RARITY = 0.8  # below 1, a small warm animal gets more grey than its share of the pixels
_WARM_GREY = 0.36
_KNEE, _LIMIT = 0.33, 0.475  # distances from mid-grey

_COMPANDED = np.linspace(-1, 1, KNOTS + 1) * 0.9999
LEVELS = _COMPANDED / (1 - abs(_COMPANDED))
_WIDTHS = np.diff(LEVELS)
_MIDDLES = LEVELS[:-1] + _WIDTHS / 2
_BLUR = np.hanning(13) / np.hanning(13).sum()


def equalised(ordered: Array, plateau: float, most_slope: float) -> tuple[Array, float]:
    """Grey at each of LEVELS, for sorted samples of the scene; and the body's mean slope."""
    body = [float(ordered[int(rank * len(ordered))]) for rank in BODY]
    spread = max(body[1] - body[0], 1e-3)
    shares = np.convolve(np.diff(ordered.searchsorted(LEVELS.astype(ordered.dtype))), _BLUR, "same") / len(ordered)
    # Empty levels far from the body get next to nothing, which leaves room for what lies beyond them.
    nearness = 1 / (1 + 2 * np.maximum(abs(_MIDDLES) - 0.6, 0)) ** 2
    slopes = np.minimum(
        np.maximum((shares / _WIDTHS * spread) ** _RARITY, max(_EMPTY_SLOPE, 2 - plateau) * nearness), plateau
    )
    low, high = np.interp(body, LEVELS, _integrated(slopes))
    slopes *= _BODY_GREY / max(high - low, 1e-6)
    # In a scene of little contrast there is grey to spare, and a rare level gets as much as any.
    spare = max(0.0, 1 - most_slope * spread / _BODY_GREY)
    slopes = np.minimum(slopes + spare * most_slope, most_slope) * np.minimum(1, nearness + (1 - spare))
    # What is spare also goes to the warm side, where animals, people and engines are.
    warm = (body[1] < _MIDDLES) & (ordered[-1] + 0.5 > _MIDDLES)
    grey = _integrated(
        np.maximum(slopes, warm * min(most_slope, _WARM_GREY * spare / (ordered[-1] + 0.5 - body[1])))
    )
    grey -= np.interp(body, LEVELS, grey).mean() + _WARM_GREY / 2 * spare
    beyond, room = np.maximum(abs(grey) - _KNEE, 0), _LIMIT - _KNEE
    eased = np.minimum(abs(grey), _KNEE) + beyond * room / (beyond + room)
    return 0.5 + np.copysign(eased, grey), min(_BODY_GREY / spread, most_slope)


def _integrated(slopes: Array) -> Array:
    return np.concatenate([[0], np.cumsum(slopes * _WIDTHS)])
