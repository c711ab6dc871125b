import tracemalloc
from fractions import Fraction

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rtenhance
from rtenhance.methods import NAMES
from tests.support import media

IMAGE = media.dark_frames(1)[0]


@pytest.mark.parametrize(
    "view",
    [
        IMAGE[::2, ::3],
        IMAGE[::-1],
        IMAGE[..., ::-1],
        IMAGE[5:60, 3:90],
        IMAGE[..., 1],
        IMAGE.transpose(1, 0, 2),
        np.broadcast_to(IMAGE[:1], IMAGE.shape),
    ],
)
def test_strides_change_nothing(view):
    assert_array_equal(rtenhance.enhance(view), rtenhance.enhance(view.copy()))


def test_array_subclasses_give_the_same_picture(tmp_path):
    for number, image in enumerate([IMAGE[..., 0], IMAGE, IMAGE * np.uint16(257)]):
        image.tofile(tmp_path / f"{number}.raw")
        frame = np.memmap(tmp_path / f"{number}.raw", image.dtype, "r", shape=image.shape)
        out = np.memmap(tmp_path / f"{number}.out", image.dtype, "w+", shape=image.shape)
        assert rtenhance.Enhancer()(frame, out=out) is out
        assert_array_equal(out, rtenhance.enhance(image))
    assert_array_equal(rtenhance.enhance(IMAGE[..., 0].view(np.matrix)), rtenhance.enhance(IMAGE[..., 0]))


def test_byte_order_changes_nothing():
    deep = IMAGE.astype(np.uint16) * 257
    assert_array_equal(rtenhance.enhance(deep.astype(">u2")), rtenhance.enhance(deep))


def test_out_is_filled_and_returned():
    for out in np.empty_like(IMAGE), np.empty((96, 256, 3), np.uint8)[:, ::2]:
        assert rtenhance.Enhancer()(IMAGE, out=out) is out
        assert_array_equal(out, rtenhance.enhance(IMAGE))
    frame, out = media.as_frame(IMAGE), av.VideoFrame(128, 96, "yuv420p")
    assert rtenhance.Enhancer()(frame, out=out) is out
    assert_array_equal(out.to_ndarray(), rtenhance.enhance(frame).to_ndarray())


@pytest.mark.parametrize(
    "out", [IMAGE, IMAGE[:5], IMAGE.astype(np.uint16), np.broadcast_to(np.uint8(0), IMAGE.shape), "no"]
)
def test_a_wrong_out_is_refused(out):
    with pytest.raises(rtenhance.UsageError, match="out "):
        rtenhance.Enhancer()(IMAGE, out=out)


@pytest.mark.parametrize(
    "frame",
    [
        None,
        IMAGE * 1.0,
        IMAGE * np.nan,
        IMAGE.astype(int),
        IMAGE[:0],
        IMAGE[..., :2],
        IMAGE[0, :, 0],
        av.VideoFrame(),
    ],
)
def test_a_wrong_frame_is_refused(frame):
    with pytest.raises(rtenhance.Error, match="frame"):
        rtenhance.enhance(frame)


@pytest.mark.parametrize(
    "pixel_format", ["yuv420p", "nv12", "yuyv422", "yuv411p", "p010le", "gbrp", "gray", "bgra"]
)
def test_a_frame_keeps_its_format_stamp_and_tags(pixel_format):
    frame = media.as_frame(IMAGE, pixel_format)
    frame.pts, frame.time_base, frame.color_primaries, frame.color_trc = 7, Fraction(1, 90), 9, 18
    result = rtenhance.enhance(frame)
    for name in "pts", "time_base", "colorspace", "color_range", "color_primaries", "color_trc", "width":
        assert getattr(result, name) == getattr(frame, name)
    assert result.format.name == pixel_format
    assert media.bgr(result).mean() > 2 * IMAGE.mean()


def test_a_change_of_size_starts_afresh():
    enhancer = rtenhance.Enhancer()
    enhancer(IMAGE)
    assert_array_equal(enhancer(IMAGE[:50, :70]), rtenhance.enhance(IMAGE[:50, :70]))


@pytest.mark.parametrize("method", NAMES)
def test_nothing_full_size_is_allocated_for_a_frame(method):
    image = media.dark_frames(1, 2160, 3840)[0]
    enhancer, out = rtenhance.Enhancer(method), np.empty_like(image)
    for _ in range(3):  # by then it has seen that frames repeat
        enhancer(image, out=out)
    tracemalloc.start()
    enhancer(image, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < image[..., 0].nbytes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bright-chanel"}, "did you mean 'bright-channel'"),
        ({"max_gian": 2}, "did you mean 'max_gain'"),
        ({"max_gain": 0}, "max_gain must be 1 to"),
        ({"max_gain": float("nan")}, "must be a number"),
        ({"fps": 0}, "fps must be"),
        ({"threads": 1.5}, "whole number"),
    ],
)
def test_wrong_settings_name_the_cure(options, message):
    with pytest.raises(ValueError, match=message):
        rtenhance.Enhancer(**options)


@pytest.mark.parametrize("method", ["auto", "bright-channel", "clahe", "color-fusion", "infrared"])
@pytest.mark.parametrize("scale", [np.uint8(1), np.float32(1 / 255)], ids=["bytes", "floats"])
def test_rgb_with_alpha_gives_the_picture_that_bgr_gives(method, scale):
    bgr, options = media.dark_frames(1)[0], {"palette": "iron"} if method == "infrared" else {}
    rgba = np.dstack([bgr[..., ::-1], bgr[..., 0] + 100]) * scale
    result = rtenhance.enhance(rgba, method, order="rgb", **options)
    assert result.dtype == rgba.dtype and (result[..., 3] == rgba[..., 3]).all()
    assert media.psnr(result[..., 2::-1] / scale, rtenhance.enhance(bgr, method, **options)) > 25


def test_grey_floats_are_a_picture_and_not_counts():
    grey = media.dark_frames(1)[0][..., 1]
    assert (
        media.psnr(255 * rtenhance.enhance(grey / 255, strength=0.8), rtenhance.enhance(grey, strength=0.8)) > 35
    )
