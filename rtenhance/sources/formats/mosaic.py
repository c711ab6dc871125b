"""Colour from a Bayer mosaic."""

import numpy as np

from rtenhance.system.opencv import load_opencv
from rtkernels.runtime.types import Array


def demosaiced(pixels: Array, pattern: str) -> Array:
    """RGB, of the same depth. `pattern` names the colours of the first four pixels."""
    cv2 = load_opencv("a colour mosaic")
    native = np.ascontiguousarray(pixels, f"u{pixels.itemsize}")
    return np.asarray(cv2.demosaicing(native, getattr(cv2, f"COLOR_Bayer{pattern}2RGB")))
