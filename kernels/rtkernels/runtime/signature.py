"""Which compiled code a call needs.

Numba's own dispatch would compile again for padded rows and for read-only arrays, and would pass
floats as float64. Here arrays may have any row stride, floats arrive as float32 and integers as int64.
"""

import functools
import operator
from collections.abc import Callable, Sequence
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


def dispatch_key(values: Sequence[Any]) -> tuple[Any, ...]:
    """Equal only for values with equal `numba_type`s, and quick enough to work out on every call."""
    key: list[Any] = []
    pending = list(values)
    for value in pending:  # which grows by the contents of each tuple
        kind: Any = type(value)
        if kind is np.ndarray or (kind is not int and isinstance(value, np.ndarray)):
            key += value.dtype, value.ndim
        elif kind is tuple:
            key += kind, len(value)
            pending += value
        else:
            key.append(kind)
            if kind is not int and isinstance(value, tuple):
                pending += _open_fields(kind)(value)
    return tuple(key)


@functools.cache
def _open_fields(named_tuple: type) -> Callable[[Any], Any]:
    """Gets those whose type depends on their value."""
    places = [
        index for index, declared in enumerate(named_tuple.__annotations__.values()) if declared not in _SCALARS
    ]
    if len(places) > 1:
        return operator.itemgetter(*places)
    return operator.itemgetter(slice(places[0], places[0] + 1) if places else slice(0))
