import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rtkernels.methods.retinex import retinex
from rtkernels.pixels.picture import empty_map
from tests.kernels.strategies import LAYOUTS, blank_like, factors, guards_intact, pictures, three_bands
from tests.reference import pixels as reference

pytestmark = pytest.mark.parametrize("layout", LAYOUTS)


@given(data=st.data(), factor=factors)
def test_colour_rows_go_out_as_they_came_in(layout, data, factor):
    """With no trust in its stretches, the Retinex pass only converts to R, G and B and back."""
    picture = data.draw(pictures(layout))
    surrounds = (np.zeros_like(empty_map(picture, factor)),) * 3
    retinex(picture, surrounds, factor, 0.0, np.zeros((3, 4), np.float32), out := blank_like(picture), three_bands)
    for plane, wanted in zip(
        out.planes, reference.from_channels(reference.channels(picture).clip(0, 1), out), strict=True
    ):
        assert_allclose(plane, wanted, atol=0.52)
        assert guards_intact(plane)
