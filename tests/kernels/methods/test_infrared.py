import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtkernels.methods.infrared import average, defects, pattern, render
from rtkernels.methods.infrared.base import base_lines
from rtkernels.methods.infrared.curve import LEVELS, pieces_of
from rtkernels.methods.infrared.local import Global, Local, local_curves
from rtkernels.methods.infrared.stripes import column_bends
from rtkernels.pixels.picture import Picture, one_band
from rtkernels.pixels.warp import Flow
from rtkernels.simd import MARGIN
from tests.kernels.strategies import factors, guarded, guards_intact, maps, pictures, seeds, sides, three_bands
from tests.reference import pixels
from tests.reference.methods import infrared as reference
from tests.reference.pixels import luma


@st.composite
def counts(draw, least_side=1):
    rng, shape = np.random.default_rng(draw(seeds)), [max(draw(sides), least_side) for _ in "yx"]
    values = rng.normal(6000, draw(st.sampled_from([0, 4, 200])), shape)
    return guarded(
        np.where(rng.random(shape) < 0.03, rng.choice([0, 16383, 9000], shape), values).astype(np.uint16)
    ), rng


def plane_of(values):
    plane = average.blank_plane(values.shape)
    plane.rows[...] = np.pad(values, [(0, 0), (MARGIN, plane.rows.shape[1] - MARGIN - plane.width)], "edge")
    return plane


def offsets_for(raw, rng):
    shapes = raw.shape, (1, raw.shape[1]), len(raw)
    return average.Offsets(*(rng.normal(0, 2, shape).astype(np.float32) for shape in shapes), True)


def without(raw, offsets):
    return raw - offsets.columns.astype(float) - offsets.rows[:, None]


@given(
    sides, sides, seeds, st.sampled_from([0, 16383]), st.sampled_from([(1, 1), (2, 2), (3, 1), (1, 999), (999, 2)])
)
def test_the_dead_are_found_anywhere(height, width, seed, value, size):
    rng = np.random.default_rng(seed)
    raw, dead = (
        guarded(rng.normal(6000, 4, (height + 7, width + 7)).astype(np.uint16)),
        np.zeros((height + 7, width + 7), bool),
    )
    top, left = (rng.integers(0, length) * (extent < 999) for length, extent in zip(raw.shape, size, strict=True))
    dead[top : top + size[0], left : left + size[1]] = True
    raw[dead] = value
    found = defects.find_dead(raw, defects.History(*np.zeros((2, *raw.shape), np.uint16)), 30.0, True, 0, len(raw))
    assert_array_equal(found[:, :2], np.argwhere(dead)[: len(found)])
    assert len(found) == min(dead.sum(), raw.size // 8 + 8)
    defects.replace(raw, found)
    assert abs(raw[found[:, 0], found[:, 1]] - 6000.0).max() < 25 and guards_intact(raw)


@given(counts(), factors, st.sampled_from([(0, 0), (1, -3), (-0.25, 2.5), (40, 40)]))
def test_average(drawn, factor, vector):
    (raw, rng), offsets = drawn, offsets_for(*drawn)
    before = (raw + rng.normal(-9, 3, raw.shape)).astype(np.float32)
    past = average.Past(plane_of(before), Flow(np.float32([[vector]]), 1), 0.8, 9.0, 4.0)
    moments = np.empty((2, *(-(-length // factor) for length in raw.shape)), np.float32)
    out = average.Result(average.blank_plane(raw.shape), moments, 6000.0, factor)
    average.average(raw, offsets, past, out, three_bands)
    expected = reference.average(without(raw, offsets) - offsets.pixels, before + 9.0, vector, 0.8, 4)
    assert_allclose(average.samples_of(out.plane), expected, atol=0.1)
    assert_allclose(
        moments, pixels.moments(Picture(expected, black=6000, span=1), factor, True), rtol=1e-3, atol=0.5
    )


@given(seeds)
def test_rows_of_blocks_at_rest_and_in_motion_meet_alike_on_any_bands(seed):
    rng = np.random.default_rng(seed)
    before = rng.uniform(1000, 15000, (80, 40)).round().astype(np.float32)
    downs = rng.integers(0, 2, 5)
    raw = np.vstack([before[(np.arange(16) + 16 * row + down).clip(0, 79)] for row, down in enumerate(downs)]) + 2
    raw, flow = raw.astype(np.uint16), Flow(np.float32([[[down, 0]] for down in downs]), 1)
    offsets = average.Offsets(before, np.zeros((1, 40), "f4"), np.zeros(80, "f4"), False)
    outs = [average.Result(average.blank_plane(raw.shape), np.empty((2, 40, 20), "f4"), 6000.0, 2) for _ in "ab"]
    for out, bands in zip(outs, (one_band, three_bands), strict=True):
        average.average(raw, offsets, average.Past(plane_of(before), flow, 0.8, 0.0, 8.0), out, bands)
    result, banded = (average.samples_of(out.plane) for out in outs)
    taken = np.median(raw - result, 1).reshape(5, 16)
    assert (result == banded).all() and (taken[:, 1:-1] > 0.9).all() and (taken[downs == 1] > 0.9).all()


@given(sides, sides, seeds)
def test_learn(height, width, seed):
    rng, inside = np.random.default_rng(seed), np.s_[10:-10, 10:-10]
    raw = rng.normal(6000, 5, (height + 20, width + 20)).astype(np.uint16)
    offsets, looks = offsets_for(raw, rng), rng.uniform(0, 9, raw.shape).astype(np.float32)
    expected = reference.learn(without(raw, offsets), offsets.pixels, looks, 5)
    for rows in (0, 9), (9, len(raw)):
        pattern.learn(raw, offsets, looks, pattern.Lesson(*rows, np.ones(width + 20, bool), 5.0))
    assert_allclose([offsets.pixels[inside], looks[inside]], [each[inside] for each in expected], atol=0.02)


@given(maps(2))
def test_base_lines(small):
    means, squares = small[0], small[0] ** 2 + small[1] / 50
    expected = reference.base_lines(2 * means - 1, 4 * squares - 4 * means + 1, 0.2)
    assert_allclose(base_lines(np.array([means, squares]), -0.5, 2.0, 0.2), expected, atol=2e-3)


@given(maps(), st.sampled_from([4, 8]))
def test_local_curves(small, step):
    (height, width), local = small[0].shape, Local(0.4, 9.0, 0.4, 0.8, 50.0)
    before = Global(
        np.full(2 * height, 0.2, np.float32), np.full((1, 2 * width), 0.3, np.float32), pieces_of(LEVELS + 0.5)
    )
    curves = local_curves(small[0], 2, before, step, local)[:, MARGIN:-32] / 32767
    assert_allclose(curves, reference.local_curves(small[0], step, local).reshape(curves.shape), atol=3e-3)


@given(counts())
def test_correct(drawn):
    raw, rng = drawn
    gain, offset = (
        rng.uniform(0.5, 2, raw.shape).astype(np.float32),
        rng.normal(0, 99, raw.shape).astype(np.float32),
    )
    expected = np.clip(raw * gain.astype(float) + offset, 0, 65535)
    defects.correct(raw, gain, offset)
    assert_allclose(raw, expected, atol=1.01)
    assert guards_intact(raw)


@given(counts(least_side=3))
def test_column_bends(drawn):
    groups = np.split(drawn[0][: len(drawn[0]) // 3 * 3], 3)
    assert_allclose(
        column_bends(drawn[0], 3, 4.0), [reference.column_bends(each, 4) for each in groups], rtol=2e-3, atol=0.5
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
    st.sampled_from([0, 16, 64]),
)
def test_render(drawn, factor, output, spacing):
    (raw, rng), (dtype, scale, offset) = drawn, output
    (height, width), greys = raw.shape, 0.5 + 0.45 * np.tanh(LEVELS / 3) + LEVELS / 2e5
    glow = (rng.normal(0, 0.1, shape).astype(np.float32) for shape in (height, (1, width)))
    nodes = np.sort(rng.uniform(0.03, 0.97, (height // 16 + 2, width // 16 + 2, 32)).astype(np.float32))
    lines = rng.uniform(0.9, 1, (2, -(-height // factor), -(-width // factor))).astype(np.float32)
    nodes = np.int16(np.pad(nodes.reshape(len(nodes), -1), [(0, 0), (MARGIN, 32)]) * 32767)
    tones = render.Tones(lines, Global(*glow, pieces_of(greys)), nodes, spacing)
    look, out = render.Look(6400.0, 400.0, 28.0, 0.5, scale, offset), guarded(np.zeros(raw.shape, dtype))
    render.render(plane_of(raw), tones, factor, look, out, three_bands)
    errors = abs(out - reference.render(raw, tones, greys, factor, look))
    # A level on a knot may get either piece's slope.
    assert np.mean(errors > 0.51 + 1e-3 * abs(scale)) < 0.01 and errors.max() < 0.03 * abs(scale)
    assert guards_intact(out)


@given(counts())
def test_colourise(drawn):
    indices, palette = drawn[0] % 1024, drawn[1].integers(0, 256, (1024, 3), np.uint8)
    render.colourise(indices, palette, out := np.empty((*indices.shape, 3), np.uint8))
    assert_array_equal(out, palette[indices])
