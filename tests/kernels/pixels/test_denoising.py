import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from rtkernels.pixels.average import Findings, Noise, average
from rtkernels.pixels.blur import Levels, blur
from rtkernels.pixels.clean import Clean, Plane, deepen
from rtkernels.pixels.history import History
from rtkernels.pixels.motion import Pyramid, estimate_motion
from rtkernels.pixels.packed import pack, planar_like, unpack
from rtkernels.pixels.picture import Picture, one_band
from rtkernels.pixels.remap import remap
from rtkernels.pixels.tiles import tile_map
from rtkernels.pixels.warp import Flow
from rtkernels.simd import MARGIN
from tests.kernels.strategies import (
    blank_like,
    guards_intact,
    make_picture,
    maps,
    pictures,
    seeds,
    sides,
    three_bands,
)
from tests.reference import denoising as reference
from tests.reference import pixels

NOISE = Noise(black=500.0, least=60.0, slope=0.01, most=130.0, typical=90.0, grain=0.8, frozen=20.0)
LIMITS = (1.2, 0.0, 0.0), (0.0, 0.6, 0.0), (1.2, 0.6, 0.0), (1.2, 0.6, 0.4)
distances = st.integers(-80, 80).map(lambda quarters: quarters / 4)


def fill(plane, values):
    plane.rows[: plane.height] = np.pad(
        values, [(0, 0), (MARGIN, plane.rows.shape[1] - plane.width - MARGIN)], "edge"
    )
    return plane


def averaged(picture, before, flow, most_keep, now, bands=one_band):
    """Returns the σ that is left."""
    findings = Findings.blank(picture.size)
    average(picture, before, flow, NOISE, most_keep, tile_map(picture.size, 1), now, findings, bands)
    return findings.left


def texture(rng, shape=(192, 256)):
    return 6000 + sum(2500 * size * ndimage.gaussian_filter(rng.normal(size=shape), size) for size in (2, 6))


def vectors_between(now, before, bits=14, scale=1, quiet=0.0):
    pyramids = [Pyramid(now.shape, scale) for _ in range(2)]
    for pyramid, plane in zip(pyramids, (now, before), strict=True):
        pyramid.fill(np.rint(plane.clip(0, 16000) * 2.0 ** (bits - 14)).astype("u1" if bits == 8 else "u2"), bits)
    return estimate_motion(*pyramids, None, quiet) * scale


@pytest.mark.parametrize("bits", [8, 10, 16])
@pytest.mark.parametrize("step", [(0.5, 0), (-2.25, 3.5), (6, -7.75)])
def test_motion_is_found_to_a_fraction_of_a_pixel(bits, step, rng):
    before = texture(rng)
    now = ndimage.shift(before, np.negative(step), mode="nearest")
    found = vectors_between(now, before, bits)[1:-1, 1:-1]
    assert_allclose(found, reference.estimate_motion(now, before, 8)[1:-1, 1:-1], atol=0.25)
    assert abs(found - step).max() < 0.25


@pytest.mark.parametrize("scale", [2, 4])
def test_motion_is_found_on_reduced_planes(scale, rng):
    before = ndimage.zoom(texture(rng), scale, order=1)
    found = vectors_between(ndimage.shift(before, (-5, 31), mode="nearest"), before, scale=scale)
    assert abs(found[1:-1, 2:-1] - (5, -31)).max() <= 0.5


def test_a_figure_moves_and_its_noisy_background_does_not(rng):
    before = texture(rng)
    now = before.copy()
    now[64:128, 96:160] = before[64:128, 91:155]
    found = vectors_between(*(each + rng.normal(0, 150, each.shape) for each in (now, before)))
    assert abs(found[4:8, 6:10] - (0, -5)).max() < 0.3
    assert (found[:, :4] == 0).mean() > 0.97


@given(sides, sides, seeds, st.sampled_from([1, 2, 4]))
def test_equal_frames_of_any_size_are_at_rest(height, width, seed, scale):
    plane = np.random.default_rng(seed).uniform(0, 16000, (height, width))
    assert not vectors_between(plane, plane, scale=scale).any()


@given(seeds, distances, distances, st.sampled_from([1, 2, 4]))
def test_average(seed, down, across, scale):
    rng = np.random.default_rng(seed)
    past = np.rint(texture(rng, (32, 128)).clip(1000, 15000))
    cut = [np.floor(2 * each + 0.3) / 2 if scale == 4 else each for each in (down, across)]
    moved = reference.warp(past, *cut, reference.parabola_weights)
    new = np.rint(moved + rng.normal(0, 1, past.shape) * np.linspace(20, 250, 128)).astype(np.uint16)
    picture = Picture(new, span=16383.0, top=16383.0)
    before, now = History(picture).latest, History(picture).latest
    fill(before.clean.planes[0], past), fill(before.keep, np.full((16, 64), 0.75 * 32768))
    flow = Flow(np.array([[[down, across]]], np.float32) / scale, scale, 0.3, scale == 4)
    left = averaged(picture, before, flow, 0.78, now)
    result, keep, sigma = reference.average(new.astype(float), moved, np.full((16, 64), 0.75), NOISE, 0.78)
    assert_allclose(now.clean.picture.main, result, atol=20)
    assert_allclose(now.keep.samples / 32768, keep, atol=0.04)
    assert_allclose(left.samples / 4, sigma, atol=6)


@given(seeds, st.sampled_from([1, 2]))
def test_each_block_takes_its_past_from_its_own_vector(seed, scale):
    rng, side = np.random.default_rng(seed), 16 * scale
    picture = make_picture("420", 64, 128, 14, lambda shape, top: np.full(shape, 8000))
    before, now = History(picture).latest, History(picture).latest
    pasts = [fill(plane, rng.integers(7980, 8020, plane.samples.shape)).samples for plane in before.clean.planes]
    before.keep.rows[...] = 32767
    vectors = 2 * rng.integers(-1, 2, (64 // side, 128 // side, 2)) * (rng.random((64 // side, 1, 1)) < 0.7)
    flow = Flow((vectors / scale).astype(np.float32), scale)
    averaged(picture, before, flow, 1.0, now)
    for plane, past, size in zip(now.clean.picture.planes, pasts, (1, 2, 2), strict=True):
        for row, column in np.ndindex(vectors.shape[:2]):
            block = tuple(slice(at * side // size, (at + 1) * side // size) for at in (row, column))
            assert_allclose(plane[block], reference.shifted(past, *vectors[row, column] // size)[block], atol=1)


@pytest.mark.parametrize("layout", ["420", "422", "444", "mono"])
@given(data=st.data(), seed=seeds)
def test_an_average_lies_between_its_inputs_whatever_the_vectors(layout, data, seed):
    picture, rng = data.draw(pictures(layout)), np.random.default_rng(seed)
    new, before, results = Clean(picture).picture, History(picture).latest, []
    deepen(picture, new)
    for plane in before.clean.planes:
        fill(plane, np.full((plane.height, plane.width), 8200))
    before.keep.rows[...] = 30000
    flow = Flow(rng.normal(0, 60, (5, 5, 2)).astype(np.float32), 1)
    for bands in (lambda count, work: work(0, count)), three_bands:
        now = History(picture).latest
        averaged(picture, before, flow, 0.9, now, bands)
        results.append(now.clean.picture.planes)
    for plane, again, source in zip(*results, new.planes, strict=True):
        assert (np.minimum(source, 8200) <= plane).all() and (plane <= np.maximum(source, 8200)).all()
        assert_array_equal(plane, again)


@pytest.mark.parametrize("layout", ["420", "444"])
@given(seeds, st.integers(60, 200), st.sampled_from([3, 27.4, 28, 33]))
def test_an_average_written_over_the_last_is_as_one_written_apart(layout, seed, height, reach):
    rng, results = np.random.default_rng(seed), []
    frames = [
        make_picture(layout, height, 70, 8, lambda shape, top: rng.integers(99, 102, shape)) for _ in range(5)
    ]
    flows = [Flow(rng.choice([-reach, 0, reach], (13, 5, 2)).astype("f4"), 1, rng.random()) for _ in frames]
    for bands in one_band, three_bands:
        history = History(frames[0])
        for picture, flow in zip(frames, flows, strict=True):
            before, now = history.latest, history.advance(flow, bands)
            left = averaged(picture, before, flow, 0.9, now, bands)
        assert np.shares_memory(before.keep.rows, now.keep.rows) == (bands is one_band and reach <= 28)
        results.append([plane.samples for plane in (*now.clean.planes, now.keep, left)])
    for plane, again in zip(*results, strict=True):
        assert_array_equal(plane, again)


@given(sides, sides, seeds, st.sampled_from([(0, 0), (1, 0), (1, 1)]), st.sampled_from(LIMITS), st.integers(2, 3))
def test_blur(height, width, seed, shifts, limits, spacing):
    rng, levels = np.random.default_rng(seed), Levels(*limits, spacing)
    plane, out, banded = (Plane.blank((height, width), *shifts) for _ in range(3))
    noise = Plane.blank((height, width), 1, 1)
    values, sigma = rng.normal(8000, 150, plane.samples.shape).round(), rng.integers(0, 200, noise.samples.shape)
    blur(fill(plane, values), fill(noise, 4 * sigma).rows, levels, out)
    blur(plane, noise.rows, levels, banded, three_bands)
    sigma = sigma.repeat(2 - shifts[1], 0).repeat(2 - shifts[0], 1)[: plane.height, : plane.width]
    assert_allclose(out.samples, reference.blur(values, sigma, levels), atol=7)
    assert_array_equal(out.samples, banded.samples)
    assert values.min() <= out.samples.min() and out.samples.max() <= values.max()


@pytest.mark.parametrize("halved", [False, True])
@given(pictures("bgr"))
def test_unpacking_and_packing(halved, picture):
    planar, out = planar_like(picture, halved).picture, blank_like(picture)
    unpack(picture, planar, three_bands)
    for plane, wanted in zip(planar.planes, pixels.from_channels(pixels.channels(picture), planar), strict=True):
        assert_allclose(plane, wanted, atol=3)
    pack(planar, out, three_bands)
    luma, *chroma = pixels.unit_planes(planar)
    u, v = (pixels.upsample(plane, luma.shape, 1 + halved, 1 + halved) for plane in chroma)
    unit = Picture(
        luma, u, v, span=1, neutral=0, chroma_span=1, red_share=out.red_share, blue_share=out.blue_share
    )
    assert_allclose(out.main, pixels.to_levels([pixels.channels(unit)], out)[0], atol=0.51 + picture.top / 1500)
    assert guards_intact(out.main)


@given(maps(), distances, distances)
def test_remap(planes, down, across):
    plane = ndimage.gaussian_filter(planes[0], 2)
    moved = remap(plane, np.full_like(plane, down), np.full_like(plane, across))
    assert_allclose(moved, reference.warp(plane, down, across, reference.cubic_weights), atol=5e-3)
