"""`--hardware`, with x264 standing in for each family, and the options checked against FFmpeg's own tables."""

import av
import pytest
from av.codec.context import Flags

import rtenhance
from rtenhance.sinks import hardware
from rtenhance.sinks.bitrate import ceiling_for
from rtenhance.sinks.encoder import Encoder
from rtenhance.sinks.encoding import Encoding
from tests.support import media
from tests.support.sinks import frames_at, live_footage, opened

ENCODERS = [f"h264_{family}" for family in ("nvenc", "qsv", "amf", "videotoolbox", "v4l2m2m")]
MAKES_KEYFRAMES = {"h264_nvenc": "forced-idr", "h264_qsv": "forced_idr", "h264_amf": "forced_idr"}


@pytest.fixture(autouse=True)
def fresh_trials():
    hardware.working_encoder.cache_clear()
    yield
    hardware.working_encoder.cache_clear()


@pytest.fixture(params=ENCODERS)
def card(request, monkeypatch):
    """The options that the one working encoder was given. It is late, and has its family's habits."""
    name, given, new_stream, configure = request.param, [], Encoder._new_stream, Encoder._configure

    def as_x264(self, sample, options, *headers):
        given.append(options)
        obeys = options.get(MAKES_KEYFRAMES[name]) == "1" if name in MAKES_KEYFRAMES else True
        settings = "rc-lookahead=5:sync-lookahead=0:scenecut=0" + ":min-keyint=10000" * (not obeys)
        return new_stream(
            self, sample, {"bf": "0", "forced-idr": str(int(obeys)), "x264-params": settings}, *headers
        )

    def with_its_headers(self, codec, sample):
        configure(self, codec, sample)
        codec.flags &= ~Flags.global_header if name == "h264_v4l2m2m" else ~0

    monkeypatch.setattr(hardware, "_encodes", name.__eq__)
    monkeypatch.setattr(Encoding, "encoder", "libx264")
    monkeypatch.setattr(Encoder, "_new_stream", as_x264)
    monkeypatch.setattr(Encoder, "_configure", with_its_headers)
    return name, given


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_a_recording_is_cut_on_time(card, tmp_path, suffix):
    with opened(tmp_path / f"a.{suffix}", live_footage(), segment=1.5, hardware=True) as sink:
        for frame in frames_at(range(45)):
            sink.write(frame)
    parts = [list(map(media.number_in, media.read_frames(path))) for path in sorted(tmp_path.iterdir())]
    assert parts == [list(range(start, start + 15)) for start in (0, 15, 30)]
    assert card[0] not in MAKES_KEYFRAMES or card[1][-1][MAKES_KEYFRAMES[card[0]]] == "1"


def test_a_file_is_whole_and_its_encoder_is_given_the_ceiling(card, clip):
    report = rtenhance.run(clip, out := clip.with_name("a.mp4"), hardware=True, bitrate="2M", method="none")
    assert len(media.read_frames(out)) == 20 and not report.warnings
    assert int(card[1][-1]["b"]) <= int(card[1][-1]["maxrate"]) <= 2e6 and "qp_i" not in card[1][-1]


@pytest.mark.parametrize("name", sorted(set(ENCODERS) & av.codecs_available))
@pytest.mark.parametrize("ceiling", [None, ceiling_for(2e6, True, None)])
def test_ffmpeg_knows_every_option(name, ceiling):
    supported = av.CodecContext.create(name, "w").supported_options
    known = {option.name: option for option in (*supported.generic, *supported.private)}
    for option, value in hardware.hardware_options(name, 21, ceiling, True, 1e7).items():
        assert option in known and (value.isdecimal() or value in [each.name for each in known[option].choices])


def test_v4l2_gets_a_rate_that_follows_the_size_and_the_quality():
    def rate(crf, pixels):
        return int(hardware.hardware_options("h264_v4l2m2m", crf, None, True, pixels)["b"])

    assert 4e6 < rate(20, 6e7) < 12e6 and rate(26, 12e7) == rate(20, 6e7)


def test_with_no_hardware_the_cpu_encodes_and_says_so(clip, monkeypatch):
    monkeypatch.setattr(hardware, "_FAMILIES", {"absent": hardware._FAMILIES["qsv"]})
    report = rtenhance.run(clip, out := clip.with_name("a.mp4"), hardware=True, method="none")
    assert len(media.read_frames(out)) == 20 and "the CPU encodes" in report.warnings[0]
