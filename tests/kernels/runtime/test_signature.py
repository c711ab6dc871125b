import tempfile
from typing import Any, NamedTuple

import numba
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numba._dispatcher import compute_fingerprint

from rtkernels.runtime.signature import numba_type


class Subclass(np.ndarray):
    pass


class Record(NamedTuple):
    first: Any
    scale: float
    last: Any


def mapped(shape, dtype):
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, dtype, "w+", shape=shape)


arrays = st.builds(
    lambda make, shape, dtype: make(shape, dtype),
    st.sampled_from(
        [np.zeros, mapped, lambda *form: np.zeros(*form).view(Subclass), lambda *form: np.zeros(*form)[::2]]
    ),
    st.sampled_from([(4, 4), (4, 4, 3)]),
    st.sampled_from(["u1", "u2", "f4"]),
)
values = st.recursive(
    arrays | st.sampled_from([None, True, 1, 2**40, 0.5, np.float32(1), np.float64(1), np.int32(1)]),
    lambda inner: (
        st.lists(inner, min_size=1, max_size=3).map(tuple)
        | st.builds(Record, inner, st.sampled_from([1, 0.5]), inner)
    ),
    max_leaves=4,
)


@settings(max_examples=200)
@given(st.lists(values, min_size=2, max_size=12))
def test_values_that_share_a_key_share_their_code(candidates):
    types = {}
    for value in candidates:
        assert types.setdefault(compute_fingerprint((value,)), numba_type(value)) == numba_type(value)


@given(arrays)
def test_an_array_has_numbas_type_whatever_its_strides(array):
    assert numba_type(array) == numba.typeof(np.asarray(array)).copy(layout="A")
