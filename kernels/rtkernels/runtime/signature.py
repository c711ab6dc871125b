"""Which compiled code a call needs.

Numba's own dispatch would compile again for padded rows and for read-only arrays, and would pass
floats as float64. Here arrays may have any row stride, floats arrive as float32 and integers as int64.
"""

from typing import Any

import numba
import numpy as np
from numba import types

_SCALARS = {float: types.float32, int: types.int64, bool: types.boolean}


def numba_type(value: Any, declared: Any = None) -> Any:
    """A named tuple's field that is `declared` a float, int or bool is one, whatever number it holds."""
    if declared in _SCALARS:
        return _SCALARS[declared]
    if isinstance(value, np.ndarray):
        return types.Array(numba.from_dtype(value.dtype), value.ndim, "A")
    if isinstance(value, tuple):
        declarations = getattr(type(value), "__annotations__", {}).values() or [None] * len(value)
        return types.BaseTuple.from_types(list(map(numba_type, value, declarations)), type(value))
    if isinstance(value, float | np.floating):
        return types.float32
    return types.int64 if type(value) is int else numba.typeof(value)
