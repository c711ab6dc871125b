import av
import numpy as np
import pytest

import rtenhance
from tests.support import media


@pytest.mark.parametrize(
    ("name", "codec", "expected"),
    [
        ("a.mp4", None, "h264"),
        ("a.mp4", "hevc", "hevc"),
        ("a.webm", None, "vp9"),
        ("a.mkv", "ffv1", "ffv1"),
        ("a.ts", None, "h264"),
        ("a.MOV", None, "h264"),
    ],
)
def test_codecs_keep_frames_and_sound(clip, name, codec, expected):
    out = clip.with_name(name)
    rtenhance.run(clip, out, codec=codec, method="none")
    with av.open(out) as container:
        assert container.streams.video[0].codec_context.codec.canonical_name == expected
    pairs = zip(media.read_frames(out), media.read_frames(clip), strict=True)
    assert min(media.psnr(after.to_ndarray(), before.to_ndarray()) for after, before in pairs) > (
        99 if codec == "ffv1" else 38
    )
    assert media.read_sound(out)[1].std() == pytest.approx(0.35, abs=0.03)


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
def test_every_variable_rate_stamp_survives(tmp_path, suffix):
    stamps = [0, 40, 50, 55, 200, 1700, 1740]
    source = media.write_video(tmp_path / "in.mkv", media.numbered_frames(7), stamps=stamps)
    rtenhance.run(source, tmp_path / f"out{suffix}", method="none")
    assert [round(frame.time * 1000) for frame in media.read_frames(tmp_path / f"out{suffix}")] == stamps


def test_sound_is_copied_where_it_can_be(clip):
    rtenhance.run(clip, clip.with_name("out.mp4"))
    for before, after in zip(media.read_sound(clip), media.read_sound(clip.with_name("out.mp4")), strict=True):
        np.testing.assert_array_equal(after, before)


def test_rgb_is_converted_with_the_matrix_that_the_output_is_tagged_with(tmp_path):
    red = [np.full((64, 64, 3), (40, 40, 200), np.uint8)] * 2
    source = media.write_video(tmp_path / "in.mkv", red, codec="ffv1", pixel_format="bgr0")
    rtenhance.run(source, tmp_path / "out.mp4", method="none")
    frame = media.read_frames(tmp_path / "out.mp4")[0]
    assert (frame.format.name, frame.colorspace, frame.color_range) == ("yuv420p", 1, 1)
    assert abs(media.exact_bgr(frame).astype(int) - red[0]).max() <= 2


def test_an_odd_size_is_padded_with_a_warning(tmp_path, caplog):
    source = media.write_video(tmp_path / "in.mkv", media.dark_frames(2, 47, 63), codec="ffv1")
    rtenhance.run(source, tmp_path / "out.mp4", method="none")
    result = media.bgr(media.read_frames(tmp_path / "out.mp4")[0])
    assert result.shape == (48, 64, 3) and "padded to 64×48" in caplog.text
    assert media.psnr(result[:47, :63], media.bgr(media.read_frames(source)[0])) > 36


def test_side_by_side_puts_the_input_on_the_left(clip):
    rtenhance.run(clip, clip.with_name("out.mkv"), codec="ffv1", side_by_side=True)
    before, both = (media.read_frames(path)[0].to_ndarray()[:96] for path in (clip, clip.with_name("out.mkv")))
    np.testing.assert_array_equal(both[:, :128], before)
    assert both[:, 128:].mean() > 2 * before.mean()
