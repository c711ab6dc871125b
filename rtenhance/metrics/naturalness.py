"""The statistics of natural scenes that NIQE compares."""

import math
import zipfile
from os import PathLike

import numpy as np
from PIL import Image

from rtenhance.errors import InputError, UsageError, reason
from rtenhance.metrics.planes import blurred
from rtkernels.runtime.types import Array

_BLOCK = 96
_SHAPES = np.arange(0.2, 10.001, 0.001)
_GAMMAS = np.vectorize(math.gamma)(np.array([[1], [2], [3]]) / _SHAPES)
_RATIOS = _GAMMAS[1] ** 2 / (_GAMMAS[0] * _GAMMAS[2])


def load_model(path: str | PathLike[str]) -> tuple[Array, Array]:
    try:
        with np.load(path, allow_pickle=False) as model:
            return model["mu_pris_param"].reshape(36), model["cov_pris_param"].reshape(36, 36)
    except OSError as error:
        raise InputError(f"cannot read the NIQE model {path}: {reason(error)}; check the name") from None
    except (KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
        raise UsageError(f"{path} is no NIQE model; give an .npz with mu_pris_param and cov_pris_param") from None


def fit_asymmetric(values: Array) -> tuple[float, float, float, float]:
    """The shape, mean, left scale and right scale of an asymmetric generalised Gaussian, by its moments."""
    sides = values[values < 0], values[values > 0]
    if not all(side.size for side in sides):
        return math.nan, math.nan, math.nan, math.nan
    left, right = (math.sqrt(np.mean(side**2)) for side in sides)
    skew, ratio = left / right, np.mean(abs(values)) ** 2 / np.mean(values**2)
    best = np.argmin(abs(_RATIOS - ratio * (skew**3 + 1) * (skew + 1) / (skew**2 + 1) ** 2))
    first, second, third = _GAMMAS[:, best]
    left, right = (side * math.sqrt(first / third) for side in (left, right))
    return _SHAPES[best], (right - left) * second / first, left, right


def _block_features(block: Array) -> list[float]:
    shape, _, left, right = fit_asymmetric(block)
    products = (block * np.roll(block, shift, (0, 1)) for shift in ((0, 1), (1, 0), (1, 1), (1, -1)))
    return [shape, (left + right) / 2, *(figure for product in products for figure in fit_asymmetric(product))]


def features(luma: Array) -> Array:
    """A row of 36 for each block that is not flat: 18 at full size and 18 at half."""
    down, across = (side // _BLOCK for side in luma.shape)
    scales, luma = [], luma[: down * _BLOCK, : across * _BLOCK]
    for side in (_BLOCK, _BLOCK // 2) if luma.size else ():
        if side != _BLOCK:
            luma = np.asarray(
                Image.fromarray(luma.astype(np.float32)).resize(
                    (across * side, down * side), Image.Resampling.BICUBIC
                ),
                float,
            )
        local = blurred(luma, 7 / 6, 3)
        normalised = (luma - local).round(9) / (np.sqrt(abs(blurred(luma * luma, 7 / 6, 3) - local * local)) + 1)
        blocks = normalised.reshape(down, side, across, side).swapaxes(1, 2).reshape(-1, side, side)
        scales.append([_block_features(block) for block in blocks])
    table = np.hstack(scales) if scales else np.empty((0, 36))
    table = table[~np.isnan(table).any(1)]
    if len(table) < 2:
        raise UsageError(
            f"NIQE needs two blocks of {_BLOCK}×{_BLOCK} pixels that are not flat; give a larger picture"
        )
    return table


def distance(table: Array, mean: Array, covariance: Array) -> float:
    apart = mean - table.mean(0)
    return math.sqrt(max(apart @ np.linalg.pinv((covariance + np.cov(table, rowvar=False)) / 2) @ apart, 0))
