from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rtkernels.methods.bright_channel import blend_lights
from tests.kernels.strategies import maps
from tests.reference.methods import bright_channel as reference


@given(maps(3), st.floats(1, 2), st.floats(0.001, 1))
def test_blend_lights(sources, weight, least):
    sources[2] += sources[1] / 50  # the wide mean includes the cell itself
    assert_allclose(
        blend_lights(*sources, weight, least),
        reference.blend_lights(*sources, weight, least),
        rtol=0.02,
        atol=1e-3,
    )
