"""What holds for every registered method."""

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rtenhance
from rtenhance.config.job import OPTIONS
from rtenhance.config.settings import settings_of
from rtenhance.methods import NAMES, method_named
from tests.support import media

every_method = pytest.mark.parametrize("method", NAMES)
# `infrared` shows temperature, not colour, and starts a new scene by its own test.
visible_light = pytest.mark.parametrize("method", [name for name in NAMES if name != "infrared"])


@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (3, 50), (37, 2, 3), (67, 131, 3)])
@every_method
def test_any_size_keeps_its_shape_and_leaves_the_input_alone(method, shape, rng):
    image = rng.integers(0, 60, shape, np.uint8)
    original, enhancer = image.copy(), rtenhance.Enhancer(method)
    for _ in range(2):
        result = enhancer(image)
        assert (result.shape, result.dtype) == (shape, np.uint8)
        assert not np.shares_memory(result, image)
    assert_array_equal(image, original)


def degenerate_frames(top):
    rows, columns = np.mgrid[:120, :160]
    distance = (rows - 51) ** 2 + (columns - 70) ** 2
    return {
        "black": 0 * rows,
        "white": 0 * rows + top,
        "one lit pixel": (distance == 0) * top,
        "target on black": 0.2 * top * np.exp(-distance / 3),
        "hole in white": top - 0.2 * top * np.exp(-distance / 3),
        "constant rows": rows * top // 119,
        "constant columns": columns % 2 * top,
    }


@pytest.mark.filterwarnings("error")  # a division by zero or a NaN
@pytest.mark.parametrize(("sample", "top", "channels"), [("u1", 255, ()), ("u1", 255, (3,)), ("u2", 16383, ())])
@every_method
def test_degenerate_frames_keep_their_order_and_spoil_nothing_after_them(method, sample, top, channels):
    frames = {
        name: np.multiply.outer(levels, np.ones(channels)).astype(sample)
        for name, levels in degenerate_frames(top).items()
    }
    stream, results = rtenhance.Enhancer(method, bits=14), {}
    for name, frame in frames.items():
        enhancer = rtenhance.Enhancer(method, bits=14)
        results[name] = [(enhancer(frame), stream(frame)) for _ in range(12)][-1][0]
    assert np.ptp(results["black"]) == np.ptp(results["white"]) == 0
    assert (results["target on black"][51, 70] > results["target on black"][100, 20]).all()
    assert np.ptp(results["constant rows"], axis=1).max() <= 1 + top // 1000
    ordinary = np.multiply.outer(media.scene(120, 160, top / 8)[..., 1], np.ones(channels)).astype(sample)
    after, afresh = (
        [enhancer(ordinary, time=time) for time in range(20)][-1]
        for enhancer in (stream, rtenhance.Enhancer(method, bits=14))
    )
    assert media.psnr(after, afresh, afresh.max().item()) > 30


@visible_light
def test_black_stays_black_and_white_stays_bright(method):
    assert rtenhance.enhance(np.zeros((40, 50, 3), np.uint8), method).max() <= (16 if method == "clahe" else 0)
    assert rtenhance.enhance(np.full((40, 50, 3), 255, np.uint8), method).min() >= 200


@visible_light
def test_one_colour_stays_one_colour(method):
    result = rtenhance.enhance(np.full((40, 50, 3), (20, 30, 50), np.uint8), method).astype(int)
    assert np.ptp(result, axis=(0, 1)).max() <= 1
    assert result[0, 0, 0] < result[0, 0, 1] < result[0, 0, 2]


@every_method
def test_grey_stays_grey(method):
    grey = media.dark_frames(1)[0][..., :1].repeat(3, 2)
    assert np.ptp(rtenhance.enhance(grey, method), axis=2).max() <= 1


@every_method
def test_threads_change_nothing(method):
    frames = [media.as_frame(frame) for frame in media.dark_frames(2, 720, 1280)]
    one, three = rtenhance.Enhancer(method), rtenhance.Enhancer(method, threads=3)
    for frame in frames:
        assert_array_equal(one(frame).to_ndarray(), three(frame).to_ndarray())


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuvj422p", "yuv444p", "yuv420p10le", "nv12", "rgb48le"])
@visible_light
def test_every_format_gives_the_picture_that_bgr_gives(method, pixel_format):
    frame = media.as_frame(media.scene(mean=40).astype(np.uint8), pixel_format)
    result = rtenhance.enhance(frame, method)
    assert isinstance(result, av.VideoFrame) and result.format.name == pixel_format
    assert media.psnr(media.exact_bgr(result), rtenhance.enhance(media.exact_bgr(frame), method)) > 28


@every_method
def test_reset_makes_the_next_frame_a_still(method):
    *earlier, last = media.dark_frames(4)
    enhancer = rtenhance.Enhancer(method)
    for frame in earlier:
        enhancer(frame)
    enhancer.reset()
    assert_array_equal(enhancer(last), rtenhance.enhance(last, method))


@visible_light
def test_a_cut_leaves_no_trace(method):
    enhancer, lit = rtenhance.Enhancer(method), media.scene(seed=5).astype(np.uint8)
    for frame in media.dark_frames(3):
        enhancer(frame)
    assert_array_equal(enhancer(lit), rtenhance.enhance(lit, method))


@every_method
def test_parameters_work_at_their_limits(method):
    frames = media.dark_frames(2)
    for setting in settings_of(method_named(method).parameters_type).values():
        for limit in {setting.rule.low, setting.rule.high} - {None}:
            enhancer = rtenhance.Enhancer(method, **{setting.name: limit})
            assert [enhancer(frame).shape for frame in frames] == [frame.shape for frame in frames]


@every_method
def test_no_parameter_is_hidden_by_an_option(method):
    assert not settings_of(method_named(method).parameters_type).keys() & {*OPTIONS, "bits"}
