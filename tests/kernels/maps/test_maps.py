import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from rtkernels.maps import box
from rtkernels.maps.follow import changed_share, follow
from rtkernels.maps.gaussian import gaussian
from rtkernels.maps.guided import guided_lines
from rtkernels.maps.least_squares import ROUNDS, smooth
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


@given(maps(), radii)
def test_guided_lines(sources, radius):
    arguments = sources[0], sources[0] ** 2, radius, 0.001
    assert_allclose(guided_lines(*arguments), reference.guided_lines(*arguments), atol=2e-3)


@given(maps(), st.floats(0.3, 40))
def test_gaussian(sources, sigma):
    assert_allclose(
        gaussian(*sources, sigma),
        ndimage.gaussian_filter(*sources, sigma, radius=int(np.ceil(3 * sigma))),
        atol=1e-5,
    )


@given(maps(3), st.sampled_from([1, 1e5]))
def test_smooth(sources, scale):
    target, down, across = sources[0], sources[1] * scale, sources[2] * scale
    assert_allclose(
        smooth(target, down, across), reference.swept_least_squares(target, down, across, ROUNDS), atol=1e-4
    )


def test_smooth_is_near_the_exact_solution(rng):
    target = (rng.normal(0, 0.05, (40, 50)) + (np.arange(50) > 20)).astype(np.float32)
    down, across = np.full((2, 40, 50), 30, np.float32)
    across[:, 20] = 0
    assert abs(smooth(target, down, across) - reference.least_squares(target, down, across)).max() < 0.01
