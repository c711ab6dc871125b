import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtkernels.methods.infrared import defects, render
from rtkernels.pixels.picture import Picture, empty_map
from tests.kernels.strategies import factors, guarded, guards_intact, pictures, seeds, sides, three_bands
from tests.reference.methods import infrared as reference
from tests.reference.pixels import luma


@st.composite
def counts(draw, least_side=1):
    rng, shape = np.random.default_rng(draw(seeds)), [max(draw(sides), least_side) for _ in "yx"]
    values = rng.normal(6000, draw(st.sampled_from([0, 4, 200])), shape)
    return guarded(
        np.where(rng.random(shape) < 0.03, rng.choice([0, 16383, 9000], shape), values).astype(np.uint16)
    ), rng


@given(counts(least_side=3))
def test_repair(drawn):
    raw, out = drawn[0], guarded(np.zeros_like(drawn[0]))
    defects.repair(raw, 30.0, defects.History.starting_with(raw), 1, out, three_bands)
    assert_array_equal(out, reference.repair(raw, 30))
    assert guards_intact(out)


@given(counts())
def test_correct(drawn):
    raw, rng = drawn
    gain, offset = (
        rng.uniform(0.5, 2, raw.shape).astype(np.float32),
        rng.normal(0, 99, raw.shape).astype(np.float32),
    )
    expected = np.clip(raw * gain.astype(float) + offset, 0, 65535)
    expected[0, 0] = (expected[-1, 0] + expected[0, -1]) / 2
    defects.correct(raw, gain, offset, np.array([[0, 0, len(raw) - 1, 0, 0, raw.shape[1] - 1]]))
    assert_allclose(raw, expected, atol=1.01)
    assert guards_intact(raw)


@given(counts(), st.integers(1, 3))
def test_column_bends(drawn, step):
    raw = drawn[0]
    assert_allclose(
        defects.column_bends(raw, 0, len(raw), step, 4.0),
        reference.column_bends(raw, np.s_[::step], 4),
        rtol=2e-3,
        atol=0.5,
    )


@given(pictures("bgr"))
def test_copy_luma(picture):
    out = np.empty(picture.size, np.uint16)
    defects.copy_luma(picture, out)
    assert_allclose(out, luma(picture) * picture.span, atol=0.52)


@given(
    counts(),
    factors,
    st.sampled_from([(np.uint8, 255.0, 0.0), (np.uint8, -255.0, 255.0), (np.uint16, 65535.0, 0.0)]),
)
def test_render(drawn, factor, output):
    (raw, rng), (dtype, scale, offset) = drawn, output
    picture = Picture(raw, black=6000.0, span=400.0)
    maps = tuple(rng.random((3, *empty_map(picture, factor).shape), np.float32))
    curve = np.sort(rng.uniform(0.03, 0.97, (1, render.KNOTS + 1))).astype(np.float32)
    arguments = (
        picture,
        rng.normal(0, 3, (1, raw.shape[1])).astype(np.float32),
        maps,
        factor,
        curve,
        render.Look(0.07, -0.8, 2.0, scale, offset),
    )
    out = guarded(np.zeros(raw.shape, dtype))
    render.render(*arguments, out, three_bands)
    assert_allclose(out, reference.render(*arguments), atol=0.51 + 1e-3 * abs(scale))
    assert guards_intact(out)


@given(counts())
def test_colourise(drawn):
    indices, palette = drawn[0] % 1024, drawn[1].integers(0, 256, (1024, 3), np.uint8)
    render.colourise(indices, palette, out := np.empty((*indices.shape, 3), np.uint8))
    assert_array_equal(out, palette[indices])
