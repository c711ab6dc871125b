import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtkernels.methods.auto.curve import Exposure, curves_for
from rtkernels.methods.auto.light import divisor_bounds
from rtkernels.methods.auto.look import KNOTS, Look, Maps
from rtkernels.methods.auto.spots import spots
from rtkernels.methods.auto.tone import tone
from rtkernels.pixels.blur import Blurring, Levels, blur
from rtkernels.pixels.clean import Clean, Plane, deepen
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

LOOK = Look(0.02, 0.3, 0.5, 0.4, 2.0, 0.01, -0.01, 0.2, 0.05, -0.1, 0.03, 0.08)
LEVELS = KNOTS / 2**14
CURVES = np.float32([5 * LEVELS / (1 + 4 * LEVELS), 4 / (1 + 2 * LEVELS) ** 2 + 0.5])


@pytest.mark.parametrize("layout", LAYOUTS)
@given(data=st.data())
def test_spots(layout, data):
    picture = data.draw(pictures(layout))
    assert_allclose(spots(picture), reference.spots(picture), atol=1e-4)


@given(st.floats(1, 64), st.floats(0.7, 1), st.floats(0, 1), st.floats(1, 256))
def test_curves(gain, white, toe_share, most_gain):
    exposure = Exposure(gain, white, toe_share, most_gain, 0.8, 1.2)
    assert_allclose(curves_for(exposure, 14016.0), reference.curves_for(exposure, 14016), rtol=1e-3, atol=1e-4)


@given(maps())
def test_divisor_bounds(lights):
    assert_allclose(divisor_bounds(*lights, LOOK), reference.divisor_bounds(*lights, LOOK), atol=1e-3)


@pytest.mark.parametrize("layout", ["420", "422", "444", "mono"])
@given(data=st.data(), factor=factors, seed=seeds, local=st.booleans(), edges=st.booleans())
def test_tone(layout, data, factor, seed, local, edges):
    picture, look = data.draw(pictures(layout)), LOOK._replace(divisor_slope=2.0 * local)
    clean = Clean(picture).picture
    deepen(picture, clean)
    least, extra, around = (
        np.random.default_rng(seed).uniform(0.05, 0.5, (3, *empty_map(picture, factor).shape)).astype("f4")
    )
    least = least if edges else least + 0.4
    arguments = clean, look, CURVES, Maps(least, least + extra * edges, around), factor
    out, banded = blank_like(picture), blank_like(picture)
    tone(*arguments, out)
    tone(*arguments, banded, three_bands)
    for plane, wanted, again in zip(out.planes, reference.tone(*arguments, out), banded.planes, strict=True):
        assert_allclose(plane, wanted, atol=0.51 + picture.top / 300)
        assert_array_equal(plane, again)
        assert guards_intact(plane)


@pytest.mark.parametrize("layout", ["420", "422", "444", "mono"])
@given(
    data=st.data(),
    factor=factors,
    limits=st.sampled_from([(1.0, 0.0, 0.0), (0.0, 0.5, 0.0), (1.0, 0.5, 0.0), (1.0, 0.5, 0.4)]),
)
def test_blurring_on_the_way_is_blurring_first(layout, data, factor, limits):
    picture = data.draw(pictures(layout))
    clean, blurred, noise = Clean(picture), Clean(picture), Plane.blank(picture.size, 1, 1)
    deepen(picture, clean.picture)
    noise.rows[...], levels = 900, (Levels(*limits),) * len(clean.planes)
    for plane, out in zip(clean.planes, blurred.planes, strict=True):
        blur(plane, noise.rows, levels[0], out)
    small = np.full_like(empty_map(picture, factor), 0.4)
    arguments, fused, apart = (
        (LOOK, CURVES, Maps(small, small, small), factor),
        *(blank_like(picture) for _ in "ab"),
    )
    tone(clean.picture, *arguments, fused, three_bands, Blurring(tuple(clean.planes), levels, noise.rows))
    tone(blurred.picture, *arguments, apart)
    for plane, wanted in zip(fused.planes, apart.planes, strict=True):
        assert_array_equal(plane[:, :-1], wanted[:, :-1])  # an odd width's last quad takes in the margin


@pytest.mark.parametrize("layout", ["420", "444"])
@given(data=st.data(), local=st.booleans())
def test_no_gain_makes_colour_wrap_round(layout, data, local):
    picture = data.draw(pictures(layout))
    clean, out, small = Clean(picture).picture, blank_like(picture), np.full_like(empty_map(picture, 8), 0.08)
    deepen(picture, clean)
    look = Look(clarity=2.1, divisor=0.08, divisor_slope=20.0 * local)
    tone(clean, look, np.float32([256 * LEVELS, np.full_like(LEVELS, 768)]), Maps(small, small, small), 8, out)
    for before, after in zip(picture.planes[1:], out.planes[1:], strict=True):
        assert ((before - picture.neutral) * (after - picture.neutral) >= 0).all()
