"""Measures of picture quality.

Pictures are H×W×3 BGR or H×W arrays of uint8 or uint16. Results are on a scale of 0..255 at either depth.
"""

from collections.abc import Iterable
from os import PathLike

import numpy as np

from rtenhance.errors import UsageError
from rtenhance.metrics import naturalness
from rtenhance.metrics.planes import blurred, grey, levels, pair
from rtkernels.runtime.types import Array

__all__ = ["average_gradient", "entropy", "flicker", "loe", "mean", "mse", "niqe", "psnr", "ssim", "std", "vld"]


def mse(image: Array, reference: Array) -> float:
    """Mean squared error, over all channels."""
    return float(np.mean(np.subtract(*pair(image, reference)) ** 2))


def psnr(image: Array, reference: Array) -> float:
    """Peak signal-to-noise ratio in dB; infinite for equal pictures."""
    error = mse(image, reference)
    return float(10 * np.log10(255**2 / error)) if error else float("inf")


def ssim(image: Array, reference: Array) -> float:
    """Structural similarity (Wang et al. 2004) with a Gaussian window of σ 1.5, averaged over the channels."""
    a, b = pair(image, reference)
    if min(a.shape[:2]) < 11:
        raise UsageError("SSIM needs at least 11×11 pixels; give a larger picture")
    mean_a, mean_b, squares, product = (blurred(each, 1.5, 5)[5:-5, 5:-5] for each in (a, b, a * a + b * b, a * b))
    both, apart = mean_a * mean_b, mean_a**2 + mean_b**2
    brightness = (2 * both + 2.55**2) / (apart + 2.55**2)
    return float(np.mean(brightness * (2 * (product - both) + 7.65**2) / (squares - apart + 7.65**2)))


def mean(image: Array) -> float:
    """Of luma."""
    return float(grey(image).mean())


def std(image: Array) -> float:
    """The standard deviation of luma."""
    return float(grey(image).std())


def entropy(image: Array) -> float:
    """Of luma's 256 levels, in bits."""
    counts = np.bincount(np.rint(grey(image)).astype(int).ravel())
    shares = counts[counts > 0] / counts.sum()
    return float(shares @ np.log2(1 / shares))


def average_gradient(image: Array) -> float:
    """The mean of sqrt((dx² + dy²) / 2) over luma."""
    luma = grey(image)
    steps = np.hypot(luma[1:, :-1] - luma[:-1, :-1], luma[:-1, 1:] - luma[:-1, :-1])
    return float(steps.mean() / np.sqrt(2)) if steps.size else 0.0


def loe(enhanced: Array, original: Array) -> float:
    """Lightness order error (Wang et al. 2013): with how many others a pixel swapped order, on average.

    Lightness is max(R, G, B), sampled on a grid with 50 points on the shorter side. Lower is more natural.
    """
    shape = levels(original).shape[:2]
    scale = min(1, 50 / min(shape))
    grid = np.ix_(
        *(((np.arange(round(side * scale)) + 0.5) * side / round(side * scale)).astype(int) for side in shape)
    )
    after, before = (np.atleast_3d(each).max(2)[grid].ravel() for each in pair(enhanced, original))
    swaps = (
        np.count_nonzero((after[part, None] >= after) != (before[part, None] >= before))
        for part in np.array_split(np.arange(len(after)), 16)
    )
    return float(sum(swaps) / len(after))


def vld(enhanced: Array, original: Array) -> float:
    """Visibility level descriptor (Hautière et al. 2008): the geometric mean gain in gradient at visible edges.

    An edge is visible where the enhanced picture's Sobel step is over 5% of its local mean. Above 1 is better.
    """
    pair(enhanced, original)
    (after, local), (before, _) = _sobel(grey(enhanced)), _sobel(grey(original))
    visible = (after > 0.05 * local) & (before > 1e-6)
    return float(np.exp(np.log(after[visible] / before[visible]).mean())) if visible.any() else 1.0


def _sobel(luma: Array) -> tuple[Array, Array]:
    """The step across two pixels, and the local mean."""
    padded = np.pad(luma, 1, "edge")
    across = (padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]) / 4
    down = (padded[:-2] + 2 * padded[1:-1] + padded[2:]) / 4
    return np.hypot(across[2:] - across[:-2], down[:, 2:] - down[:, :-2]), (
        across[:-2] + 2 * across[1:-1] + across[2:]
    ) / 4


def niqe(image: Array, model: str | PathLike[str]) -> float:
    """Natural image quality evaluator (Mittal et al. 2013); lower is more natural.

    `model` is an .npz file with the published `mu_pris_param` and `cov_pris_param`.
    """
    return naturalness.distance(
        naturalness.features(np.rint(16 + grey(image) * 219 / 255)), *naturalness.load_model(model)
    )


def flicker(frames: Iterable[Array]) -> float:
    """How far a frame's brightness lies from halfway between its neighbours', on average; 0 for a steady fade.

    Brightness is the mean luma of each of 4×4 regions.
    """

    def regions(luma: Array) -> list[float]:
        bands = np.array_split(luma, min(4, luma.shape[0]))
        return [part.mean() for band in bands for part in np.array_split(band, min(4, luma.shape[1]), 1)]

    brightness = [regions(grey(frame)) for frame in frames]
    if len(brightness) < 3:
        raise UsageError("flicker needs at least three frames; give more")
    return float(abs(np.diff(brightness, 2, 0)).mean() / 2)
