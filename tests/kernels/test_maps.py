import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtkernels import box
from rtkernels.follow import changed_share, follow
from rtkernels.fusion import fuse
from tests.kernels.strategies import guarded, guards_intact, maps
from tests.reference import maps as reference

radii = st.integers(0, 12) | st.just(200)


@pytest.mark.parametrize("name", ["box_max", "box_min"])
@given(maps(), radii)
def test_box_extremes(name, sources, radius):
    assert_array_equal(getattr(box, name)(*sources, radius), getattr(reference, name)(*sources, radius))


@given(maps(), radii)
def test_box_mean(sources, radius):
    assert_allclose(box.box_mean(*sources, radius), reference.box_mean(*sources, radius), atol=1e-5)


@given(maps(3), st.floats(1, 2), st.floats(0.001, 1))
def test_fuse(sources, weight, least):
    assert_allclose(fuse(*sources, weight, least), reference.fuse(*sources, weight, least), rtol=0.02, atol=1e-3)


@given(maps(2), st.floats(0.001, 100))
def test_follow(sources, time_constants):
    before, target = sources
    state = guarded(before)
    follow(state, target, time_constants)
    assert_allclose(state, reference.follow(before, target, time_constants), atol=1e-3)
    assert guards_intact(state)


@given(maps(2))
def test_changed_share(sources):
    change = reference.relative_change(*sources)
    assert np.mean(change > 0.301) <= changed_share(*sources, 0.3) <= np.mean(change > 0.299)
