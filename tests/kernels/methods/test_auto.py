import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtkernels.methods.auto.tone import Curve, tone
from rtkernels.pixels.denoise import Limits, clean_like, denoise
from rtkernels.pixels.picture import empty_map
from tests.kernels.strategies import LAYOUTS, blank_like, factors, guards_intact, pictures, seeds, three_bands
from tests.reference.methods import auto as reference
from tests.reference.pixels import unit_planes

pytestmark = pytest.mark.parametrize("layout", LAYOUTS)


def random_maps(picture, factor, rng):
    return rng.random((2, *empty_map(picture, factor).shape), np.float32)


def converted(picture, factor):
    clean, zeros = clean_like(picture), np.zeros_like(empty_map(picture, factor))
    denoise(picture, Limits((0, 0, 0), 0), Limits((0, 0, 0), 0), zeros, zeros, factor, clean)
    return clean


@given(data=st.data(), factor=factors, seed=seeds, levels=st.tuples(*[st.booleans()] * 3))
def test_denoise(layout, data, factor, seed, levels):
    picture, rng = data.draw(pictures(layout)), np.random.default_rng(seed)
    clean, banded = converted(picture, factor), converted(picture, factor)
    for past, twin in zip(clean.planes, banded.planes, strict=True):
        past[...] = twin[...] = np.clip(past + rng.normal(0, 100, past.shape), 0, 16383)
    settings = (
        Limits(np.multiply((0.03, 0.012, 0.006), levels), 0.04),
        Limits((0.02, 0.01, 0), 0.03),
        *random_maps(picture, factor, rng),
        factor,
    )
    expected = reference.denoise(picture, *settings, clean)
    denoise(picture, *settings, clean)
    denoise(picture, *settings, banded, three_bands)
    for plane, wanted in zip(unit_planes(clean), expected, strict=True):
        whole = plane.shape[1] // 4 * 4  # a last, partial group of four takes in the padding
        assert_allclose(plane[:, :whole], wanted[:, :whole], atol=0.35 / 255)
    for plane, again in zip(clean.planes, banded.planes, strict=True):
        assert_array_equal(plane, again)


@given(data=st.data(), factor=factors, seed=seeds, gain=st.floats(1, 30))
def test_tone(layout, data, factor, seed, gain):
    picture = data.draw(pictures(layout))
    curve = Curve(gain**-2, (1 - 1 / gain) / gain, 1 - 1 / gain, 0.4, 0.01, 0.008, 0.07, 1.2)
    light = random_maps(picture, factor, np.random.default_rng(seed))[0]
    arguments = converted(picture, factor), curve, light, factor
    out, banded = blank_like(picture), blank_like(picture)
    tone(*arguments, out)
    tone(*arguments, banded, three_bands)
    for plane, wanted, again in zip(out.planes, reference.tone(*arguments, out), banded.planes, strict=True):
        assert_allclose(plane, wanted, atol=0.51 + (2 + 2 * gain) * picture.top / 2**14)
        assert_array_equal(plane, again)
        assert guards_intact(plane)
