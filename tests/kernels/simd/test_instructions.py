"""Operations that have a form of their own for each kind of CPU."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from rtkernels.runtime.jit import kernel
from rtkernels.simd import LANES, arithmetic, load, store, words
from rtkernels.simd.tables import look_up, look_up_words


@kernel
def _with_floats(table, places, out):
    for x in range(0, places.shape[1], LANES):
        place = load(places, 0, x)
        store(out, 0, x, look_up((load(table, 0, 0), load(table, 0, LANES)), place))
        store(out, 1, x, arithmetic.reciprocal(place))
        store(out, 2, x, arithmetic.reciprocal_sqrt(place))
        store(out, 3, x, arithmetic.floor(place - 16.0))


def test_floats(rng):
    table, places = rng.normal(size=(1, 32)).astype("f4"), rng.uniform(1e-3, 31.99, (1, 999)).astype("f4")
    _with_floats(table, places, out := np.empty((4, 999), "f4"))
    assert_array_equal(out[0], table[0, places[0].astype(int)])
    assert_allclose(out[1:3], [1 / places[0], places[0] ** -0.5], rtol=2**-14)
    assert_array_equal(out[3], np.floor(places[0] - 16))


@kernel
def _with_words(rows, out):
    for x in range(0, rows.shape[1], words.LANES):
        a, b = words.load(rows, 0, x), words.load(rows, 1, x)
        words.store(out, 0, x, look_up_words(words.load(rows, 0, 0), b & 31))
        words.store(out, 1, x, words.times_fraction(a, b))


def test_words(rng):
    a, b = rows = rng.integers(-32767, 32768, (2, 999)).astype("i2")
    _with_words(rows.view("u2"), out := np.empty((2, 999), "u2"))
    assert_array_equal(out.view("i2"), [a[b & 31], (a.astype(int) * b + 2**14) >> 15])
