import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

import rtenhance
from tests.support import media

RGB = media.scene(45, 61, 25).astype(np.uint8)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".bmp", ".jpg", ".webp"])
def test_each_format_goes_in_and_out(tmp_path, suffix):
    source, out = tmp_path / f"in{suffix}", tmp_path / f"out{suffix}"
    Image.fromarray(RGB).save(source)
    rtenhance.run(source, out)
    expected = rtenhance.enhance(np.asarray(Image.open(source)), order="rgb")
    assert Image.open(out).format == Image.open(source).format
    assert media.psnr(np.asarray(Image.open(out)), expected) > (30 if suffix in (".jpg", ".webp") else 55)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg"])
def test_exif_orientation_is_applied_once(tmp_path, orientation, suffix):
    exif = Image.Exif()
    exif[0x0112], exif[0x0110] = orientation, "Trail camera"
    Image.fromarray(RGB).save(source := tmp_path / f"in{suffix}", exif=exif)
    rtenhance.run(source, tmp_path / "out.png", method="none")
    result = Image.open(tmp_path / "out.png")
    assert_array_equal(ImageOps.exif_transpose(result), ImageOps.exif_transpose(Image.open(source)))
    assert suffix == ".tif" or result.getexif()[0x0110] == "Trail camera"


@pytest.mark.parametrize("suffix", [".png", ".tif", ".webp"])
def test_alpha_is_kept(tmp_path, rng, suffix):
    alpha = rng.integers(1, 256, RGB.shape[:2], np.uint8)
    Image.fromarray(np.dstack([RGB, alpha])).save(tmp_path / "in.png")
    rtenhance.run(tmp_path / "in.png", tmp_path / f"out{suffix}")
    result = np.asarray(Image.open(tmp_path / f"out{suffix}"))
    assert_array_equal(result[..., 3], alpha)
    assert result[..., :3].mean() > 2 * RGB.mean()


@pytest.mark.parametrize(("pixel_format", "shape"), [("rgb48le", (20, 30, 3)), ("gray16le", (20, 30))])
@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_16_bits_are_kept(tmp_path, rng, suffix, pixel_format, shape):
    deep = rng.integers(0, 65536, shape, np.uint16)
    frame = av.VideoFrame.from_ndarray(deep, format=pixel_format)
    media.write_video(tmp_path / "in.png", [frame], codec="png", pixel_format=pixel_format[:-2] + "be")
    rtenhance.run(tmp_path / "in.png", tmp_path / f"between{suffix}", method="none")
    rtenhance.run(tmp_path / f"between{suffix}", tmp_path / "out.png", method="none")
    assert_array_equal(media.read_frames(tmp_path / "out.png")[0].to_ndarray(format=pixel_format), deep)


def test_a_pattern_gets_one_file_for_each_frame(clip, tmp_path):
    rtenhance.run(clip, tmp_path / "frames/%03d.png", frames=3)
    assert media.names_in(tmp_path / "frames") == ["001.png", "002.png", "003.png"]
    (tmp_path / "frames/001.png").unlink()
    with pytest.raises(rtenhance.UsageError, match="exists"):
        rtenhance.run(clip, tmp_path / "frames/%03d.png")


def test_a_video_does_not_fit_in_one_image(clip):
    with pytest.raises(rtenhance.UsageError, match="--frames 1"):
        rtenhance.run(clip, clip.with_name("out.png"))
