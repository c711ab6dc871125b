"""`--bitrate` is a ceiling."""

import av
import numpy as np
import pytest

import rtenhance
from rtenhance.errors import UsageError
from tests.support import media

SECONDS = 8


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    rng, picture = np.random.default_rng(0), media.scene(192, 256, 110)
    frames = [media.shoot(np.roll(picture, 3 * index, 1), rng, 7) for index in range(25 * SECONDS)]
    return media.write_video(
        tmp_path_factory.mktemp("busy") / "busy.mp4", frames, options={"crf": "20", "g": "25"}
    )


def bits(path):
    with av.open(path) as container:
        return np.array([8 * packet.size for packet in container.demux(video=0) if packet.size])


@pytest.mark.parametrize("codec", ["h264", "hevc", "vp9", "av1"])
def test_every_lossy_codec_keeps_to_it(codec, busy, tmp_path):
    rtenhance.run(busy, free := tmp_path / "free.mkv", method="none", codec=codec, crf=12, frames=25)
    rtenhance.run(busy, out := tmp_path / "a.mkv", method="none", codec=codec, crf=12, bitrate="200k")
    assert bits(free).sum() > 500e3 and len(bits(out)) == 25 * SECONDS
    assert 100e3 < bits(out).sum() / SECONDS < 210e3


@pytest.mark.parametrize("codec", ["h264", "hevc", "vp9", "av1"])
def test_a_live_output_keeps_to_it_over_two_seconds(codec, busy, tmp_path):
    with busy.open("rb") as file, av.open(file) as source, av.open(piped := tmp_path / "in.ts", "w") as copy:
        stream = copy.add_stream_from_template(source.streams.video[0])
        for packet in (packet for packet in source.demux() if packet.size):
            packet.stream = stream
            copy.mux(packet)
    options = "-m", "none", "--codec", codec, "--crf", 12, "--bitrate", "200k", "-o", tmp_path / "a.mkv"
    assert media.cli("run", "-", *options, input=piped.read_bytes()).returncode == 0
    rates = np.convolve(bits(tmp_path / "a.mkv"), np.ones(50), "valid") / 2
    assert rates.min() > 80e3 and rates.max() < 270e3


def test_a_multiple_is_of_the_inputs_rate_and_holds_across_chunks(busy, tmp_path):
    rtenhance.batch(busy, tmp_path, method="none", crf=12, bitrate="0.25x", chunk=4)
    assert '"chunks": 2' in (tmp_path / "rtenhance-manifest.jsonl").read_text()
    assert 0.15 < bits(tmp_path / "busy.mp4").sum() / bits(busy).sum() < 0.26


def test_easy_footage_comes_out_smaller(clip, tmp_path):
    rtenhance.run(clip, free := tmp_path / "free.mp4")
    rtenhance.run(clip, out := tmp_path / "a.mp4", bitrate="50M")
    assert bits(out).sum() == pytest.approx(bits(free).sum(), rel=0.05)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"codec": "ffv1", "bitrate": "2M"}, "lossless"),
        ({"crf": 0, "bitrate": "2M"}, "lossless"),
        ({"bitrate": "2"}, "such as 2M"),
        ({"bitrate": "2MB"}, "bits a second"),
    ],
)
def test_what_cannot_be_met_is_refused(options, said, clip, tmp_path):
    with pytest.raises(UsageError, match=said):
        rtenhance.run(clip, tmp_path / "a.mkv", **options)


def test_a_multiple_of_an_unknown_rate_is_refused(tmp_path):
    (source := tmp_path / "a.raw").write_bytes(bytes(64 * 64))
    with pytest.raises(UsageError, match="not known"):
        rtenhance.run(source, tmp_path / "a.mp4", raw="64x64:gray", bitrate="2x")


@pytest.mark.parametrize("codec", ["h264", "vp9"])
def test_a_late_burst_keeps_to_it_too(codec, rng, tmp_path):
    frames = [media.shoot(media.scene(192, 256, 110), rng, 9 * (index >= 100)) for index in range(150)]
    source = media.write_video(tmp_path / "burst.mp4", frames)
    assert not rtenhance.run(
        source, out := tmp_path / "a.mkv", method="none", codec=codec, bitrate="100k"
    ).warnings
    assert bits(out).sum() / 6 < 115e3


def test_a_ceiling_that_cannot_be_kept_is_said(busy, tmp_path):
    report = rtenhance.run(busy, tmp_path / "a.mp4", method="none", frames=1, bitrate="10k")
    assert "could not keep to --bitrate" in report.warnings[0]
