import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtkernels.methods.auto.light import divisor_bounds
from rtkernels.methods.auto.spots import spots
from rtkernels.methods.auto.tone import KNOTS, Look, Maps, tone
from rtkernels.pixels.clean import Clean, deepen
from rtkernels.pixels.picture import empty_map
from tests.kernels.strategies import (
    LAYOUTS,
    blank_like,
    factors,
    guards_intact,
    maps,
    pictures,
    seeds,
    three_bands,
)
from tests.reference.methods import auto as reference

LOOK = Look(0.02, 0.3, 0.5, 0.4, 2.0, 0.01, -0.01, 0.2, 0.05, -0.1, 0.01, 0.08, 1.1)


@pytest.mark.parametrize("layout", LAYOUTS)
@given(data=st.data())
def test_spots(layout, data):
    picture = data.draw(pictures(layout))
    assert_allclose(spots(picture), reference.spots(picture), atol=1e-4)


@given(maps())
def test_divisor_bounds(lights):
    assert_allclose(divisor_bounds(*lights, LOOK), reference.divisor_bounds(*lights, LOOK), atol=1e-3)


@pytest.mark.parametrize("layout", ["420", "422", "444", "mono"])
@given(data=st.data(), factor=factors, seed=seeds, local=st.booleans())
def test_tone(layout, data, factor, seed, local):
    picture, look = data.draw(pictures(layout)), LOOK._replace(divisor_slope=2.0 * local)
    clean = Clean(picture).picture
    deepen(picture, clean)
    least, extra, around = (
        np.random.default_rng(seed).uniform(0.05, 0.5, (3, *empty_map(picture, factor).shape)).astype("f4")
    )
    curves = np.array([5 * KNOTS / (1 + 4 * KNOTS), 4 * KNOTS / (1 + 2 * KNOTS)])
    arguments = clean, look, curves, Maps(least, least + extra, around), factor
    out, banded = blank_like(picture), blank_like(picture)
    tone(*arguments, out)
    tone(*arguments, banded, three_bands)
    for plane, wanted, again in zip(out.planes, reference.tone(*arguments, out), banded.planes, strict=True):
        assert_allclose(plane, wanted, atol=0.51 + picture.top / 300)
        assert_array_equal(plane, again)
        assert guards_intact(plane)
