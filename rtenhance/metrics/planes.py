"""Pictures as float arrays, for the measures."""

import numpy as np

from rtenhance.errors import UsageError
from rtkernels.runtime.types import Array


def levels(image: Array) -> Array:
    usable = isinstance(image, np.ndarray) and image.dtype.kind == "u" and image.itemsize <= 2 and image.size
    if not usable or image.ndim < 2 or image.shape[2:] not in ((), (3,)):
        raise UsageError("a picture must be an H×W or H×W×3 array of uint8 or uint16; convert it")
    return image / (1 if image.itemsize == 1 else 257)


def pair(first: Array, second: Array) -> tuple[Array, Array]:
    a, b = levels(first), levels(second)
    if a.shape != b.shape:
        raise UsageError(f"pictures of shapes {a.shape} and {b.shape} cannot be compared; give two of one size")
    return a, b


def grey(image: Array) -> Array:
    values = levels(image)
    return values if values.ndim == 2 else values @ np.array([0.114, 0.587, 0.299])


def blurred(plane: Array, sigma: float, radius: int) -> Array:
    """A Gaussian blur over the first two axes, with the border repeated."""
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    for _ in range(2):
        padded = np.pad(plane, [(radius, radius)] + [(0, 0)] * (plane.ndim - 1), "edge")
        plane = np.swapaxes(
            np.lib.stride_tricks.sliding_window_view(padded, len(weights), 0) @ (weights / weights.sum()), 0, 1
        )
    return plane
