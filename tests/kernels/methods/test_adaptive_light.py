import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rtkernels.methods.adaptive_light import adaptive_light
from rtkernels.pixels.picture import empty_map
from tests.kernels.strategies import LAYOUTS, blank_like, factors, guards_intact, pictures, seeds, three_bands
from tests.reference import pixels as reference

pytestmark = pytest.mark.parametrize("layout", LAYOUTS)


@given(data=st.data(), factor=factors, seed=seeds)
def test_adaptive_light(layout, data, factor, seed):
    """Also covers the scaling of rows, which the other full-size passes share."""
    picture = data.draw(pictures(layout))
    lines = (
        np.random.default_rng(seed).uniform(0.05, 0.5, (2, *empty_map(picture, factor).shape)).astype(np.float32)
    )
    adaptive_light(picture, tuple(lines), factor, 0.8, 0.001, out := blank_like(picture), three_bands)
    slope, offset = (reference.upsample(line, picture.size, factor, factor) for line in lines)
    gain = 1 / ((slope * reference.channels(picture).max(2).clip(0, 1) + offset) ** 0.8 + 0.001)
    for plane, wanted in zip(out.planes, reference.scaled(picture, gain, out), strict=True):
        assert_allclose(plane, wanted, atol=0.51 + 2e-4 * picture.top)
        assert guards_intact(plane)
