import subprocess

import pytest

import rtenhance
from tests.support import media, peers


@pytest.mark.parametrize(("pixel_format", "tag"), [("yuv420p", b"LIMITED"), ("yuvj420p", b"FULL")])
def test_y4m_tells_its_range(tmp_path, pixel_format, tag):
    source = media.write_video(tmp_path / "a.mp4", media.dark_frames(2), pixel_format=pixel_format)
    rtenhance.run(source, tmp_path / "a.y4m", method="none")
    assert (tmp_path / "a.y4m").read_bytes().partition(b"\n")[0].endswith(b"XCOLORRANGE=" + tag)


def test_a_live_run_ends_when_the_reader_of_its_output_leaves(tmp_path):
    source = media.write_video(tmp_path / "a.mp4", media.numbered_frames(2500))
    command = *media.COMMAND, "run", source, "--realtime", "-m", "none", "-o", "-"
    with peers.running(*command, stdout=subprocess.PIPE) as product:
        assert product.stdout.read(9) == b"YUV4MPEG2"
        product.stdout.close()
        assert product.wait(30) == 0
