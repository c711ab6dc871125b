"""What separable filters of maps share.

A pass filters sixteen columns at a time, one lane each, into a scratch *strip* of vectors, and
writes them transposed. Two passes therefore filter both ways and restore the map's shape.
"""

from collections.abc import Callable

import numpy as np

from rtkernels.jit import inline
from rtkernels.simd import LANES, Array, scratch_rows, store_transposed


def both_ways(one_pass: Callable[..., None], source: Array, strips: int, *args: object) -> Array:
    """Run `one_pass(source, scratch, transposed_out, *args)` down and then across."""
    scratch = scratch_rows(strips, (max(source.shape) + LANES) * LANES)
    turned, out = np.empty(source.shape[::-1], np.float32), np.empty(source.shape, np.float32)
    one_pass(source, scratch, turned, *args)
    one_pass(turned, scratch, out, *args)
    return out


@inline
def write_strip(out: Array, x: int, strips: Array, strip: int) -> None:
    for y in range(0, out.shape[1], LANES):
        store_transposed(out, x, y, strips, strip, y * LANES)
