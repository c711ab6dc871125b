import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtkernels.pixels.divide import divide, divides_by_quads
from rtkernels.pixels.moments import colour_means, moments, survey
from rtkernels.pixels.noise import patch_roughness
from rtkernels.pixels.picture import Picture, empty_map
from rtkernels.pixels.shrink import shrink_max
from tests.kernels.strategies import LAYOUTS, blank_like, factors, guards_intact, pictures, seeds, three_bands
from tests.reference import pixels as reference

pytestmark = pytest.mark.parametrize("layout", LAYOUTS)


@given(data=st.data(), factor=factors)
def test_shrink_max(layout, data, factor):
    picture = data.draw(pictures(layout))
    small = shrink_max(picture, factor)
    assert_allclose(small, reference.shrink_max(picture, factor), atol=1e-5)
    assert_array_equal(shrink_max(picture, factor, three_bands), small)
    rough = shrink_max(picture, factor, rough=True)
    first_rows = reference.blocks(reference.channels(picture).max(2)[::factor], 1, factor).max((1, 3)).clip(0, 1)
    assert (rough <= small).all() and (rough >= first_rows - 1e-5).all()


@given(data=st.data(), factor=factors, seed=seeds)
def test_divide(layout, data, factor, seed):
    picture = data.draw(pictures(layout))
    light = np.random.default_rng(seed).uniform(0.05, 1.1, empty_map(picture, factor).shape).astype(np.float32)
    out, banded = blank_like(picture), blank_like(picture)
    divide(picture, light, 0.05, factor, out)
    divide(picture, light, 0.05, factor, banded, three_bands)
    by_quads = divides_by_quads(picture, 0.05, factor, out)
    expected = reference.divide(picture, light, factor, out, by_quads)
    in_words = by_quads or (picture.main.ndim == 3 and picture.top == 255)  # the gain is rounded to 1/256
    for plane, wanted, again in zip(out.planes, expected, banded.planes, strict=True):
        assert_allclose(plane, wanted, atol=0.51 + 0.5 * in_words + 1e-4 * picture.top)
        assert_array_equal(plane, again)
        assert guards_intact(plane)


@given(data=st.data(), factor=factors)
def test_survey(layout, data, factor):
    picture = data.draw(pictures(layout))
    maps = survey(picture, factor)
    assert_allclose(maps, reference.survey(picture, factor), atol=1e-5)
    assert_array_equal(survey(picture, factor, three_bands), maps)


@given(data=st.data())
def test_patch_roughness(layout, data):
    picture = data.draw(pictures(layout))
    assert_allclose(patch_roughness(picture), reference.patch_roughness(picture), atol=1e-4)


@given(data=st.data(), factor=factors, of_value=st.booleans())
def test_moments(layout, data, factor, of_value):
    picture = data.draw(pictures(layout))
    maps = moments(picture, factor, of_value)
    assert_allclose(maps, reference.moments(picture, factor, of_value), atol=2e-5)
    assert_array_equal(moments(picture, factor, of_value, three_bands), maps)


@given(data=st.data(), factor=factors)
def test_colour_means(layout, data, factor):
    picture = data.draw(pictures(layout))
    for small, channel in zip(
        colour_means(picture, factor, three_bands),
        np.moveaxis(reference.channels(picture).clip(0, 1), 2, 0),
        strict=True,
    ):
        assert_allclose(small, reference.moments(Picture(channel, span=1), factor, True)[0], atol=2e-5)


@given(data=st.data(), factor=factors)
def test_rough_moments(layout, data, factor):
    picture, step = data.draw(pictures(layout)), max(1, factor // 4)
    value = reference.blocks(reference.channels(picture).max(2), 1, factor)[:, 0]
    bands = [value[top : top + factor] for top in range(0, len(value), factor)]
    expected = [band[min(step // 2, len(band) - 1) :: step].mean((0, 2)) for band in bands]
    assert_allclose(moments(picture, factor, True, three_bands, rough=True)[0], expected, atol=2e-5)
