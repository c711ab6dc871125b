"""What separable filters of maps share.

A pass filters sixteen columns at a time, one lane each, into a scratch *strip* of vectors, and
writes them transposed. Two passes therefore filter both ways and restore the map's shape.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rtkernels.runtime.jit import inline
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, scratch_rows, store_transposed

Maps: TypeAlias = tuple[Array, Array, Array]  # the source, the result of the first pass, the result


def both_ways(passes: Callable[..., None], source: Array, strips: int, *args: object, spare: int = 0) -> Array:
    """Run the kernel `passes(maps, strips, *args)`, which filters each of `maps` into the next.

    Each strip has room for a column and `spare` vectors more.
    """
    height, width = source.shape
    out = np.empty((height, width), np.float32)
    passes(
        (source, np.empty((width, height), np.float32), out),
        scratch_rows(strips, (max(height, width) + LANES + spare) * LANES),
        *args,
    )
    return out


@inline
def write_strip(out: Array, x: int, strips: Array, strip: int) -> None:
    for y in range(0, out.shape[1], LANES):
        store_transposed(out, x, y, strips, strip, y * LANES)
