import re
import resource
import struct
import zlib

import pytest

import rtenhance
from tests.support import media, peers
from tests.support.media import cli

FRAMES = media.dark_frames(100)


@pytest.mark.parametrize(
    "kind",
    [
        {"container": "mp4", "container_options": {"movflags": "faststart"}},
        {"container": "matroska"},
        {"container": "avi", "codec": "mjpeg", "pixel_format": "yuvj420p"},
        {"container": "mpegts"},
        {"container": "h264"},
    ],
    ids=lambda kind: kind["container"],
)
def test_a_truncated_file_gives_all_that_decodes(tmp_path, kind):
    source = media.write_video(tmp_path / "in", FRAMES, **kind)
    source.write_bytes(source.read_bytes()[: source.stat().st_size * 6 // 10])
    done = cli("run", source, "-o", tmp_path / "out.mp4")
    assert done.returncode == 3 and re.search(r"warning: .* 0:00:02\.\d", done.stderr), done.stderr
    assert len(media.read_frames(tmp_path / "out.mp4")) >= len(peers.playable_times(source)) > 50


@pytest.mark.parametrize("container", ["mp4", "mpegts"])
def test_reading_goes_on_after_a_corrupt_stretch(tmp_path, rng, container):
    source = media.write_video(tmp_path / "in", FRAMES, container=container, options={"g": "10"}, sound=["aac"])
    content = bytearray(source.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 6000] = rng.bytes(6000)
    source.write_bytes(content)
    report = rtenhance.run(source, tmp_path / "out.mp4")
    assert re.search(r"0:00:0[12]\.", report.damage[0]) and report.frames_out > 85
    assert media.read_frames(tmp_path / "out.mp4")[-1].time == pytest.approx(3.96, abs=0.05)


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv", "out.y4m"])
def test_a_full_disk_leaves_the_source_whole_and_nothing_else(clip, name):
    before = clip.read_bytes()
    done = cli(
        "run",
        clip,
        "-o",
        clip.with_name(name),
        "-q",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)),
    )
    assert (done.returncode, done.stderr.count("error")) == (
        1,
        1,
    ) and f"cannot write {clip.with_name(name)}" in done.stderr
    assert media.names_in(clip.parent) == ["night.mp4"] and clip.read_bytes() == before


def png_claiming(width, height):
    chunks = (b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0), b"IDAT" + zlib.compress(b"\0"))
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )


@pytest.mark.parametrize(
    "content",
    [
        png_claiming(13100, 13100),
        png_claiming(60000, 60000),
        b"YUV4MPEG2 W12000 H12000 F25:1 C420jpeg\nFRAME\n" + bytes(999),
    ],
    ids=["png", "bomb", "video"],
)
def test_sizes_beyond_the_limits_are_refused(tmp_path, content):
    (tmp_path / "in").write_bytes(content)
    done = cli("run", "in", "-o", "out.png", "--frames", 1, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("error")) == (1, 1) and "beyond the limit" in done.stderr, (
        done.stderr
    )
