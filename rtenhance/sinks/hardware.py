"""Hardware encoders. A wheel lists them whether or not the hardware is there, so each gets a trial."""

import functools
import re
from fractions import Fraction
from typing import Any, NamedTuple

import av

from rtenhance.sinks.bitrate import Ceiling
from rtenhance.system.log import log


class _Family(NamedTuple):
    """Options, as `name=value:…`."""

    quality: str  # constant, on about the scale of x264's CRF
    limited: str  # that under a ceiling, or else a variable rate that keeps to it
    live: str  # without the first of these, a frame that is forced to be intra is no keyframe


_FAMILIES = {
    "nvenc": _Family("rc=vbr:cq={crf}:b=0", "rc=vbr:cq={crf}:b=0", "forced-idr=1:zerolatency=1:delay=0"),
    "qsv": _Family("global_quality={crf}", "global_quality={crf}:b={rate}", "forced_idr=1:async_depth=1"),
    "amf": _Family("rc=cqp:qp_i={crf}:qp_p={crf}", "rc=vbr_peak:b={rate}", "forced_idr=1"),
    "videotoolbox": _Family("flags=+qscale:global_quality={percent}", "b={rate}", "realtime=1"),
    "v4l2m2m": _Family("b={rate}", "b={rate}", ""),  # a Raspberry Pi's, which knows only a bit rate
}
_BITS_A_PIXEL = 0.15  # at CRF 20, where a quality must be given as a rate


def hardware_options(
    encoder: str, crf: int, ceiling: Ceiling | None, live: bool, pixels_a_second: float
) -> dict[str, str]:
    family, rate = _FAMILIES[encoder.partition("_")[2]], _BITS_A_PIXEL * pixels_a_second * 2 ** ((20 - crf) / 6)
    form = ":".join([family.limited if ceiling else family.quality, family.live * live, "bf=0"])
    percent = max(100 - 2 * crf, 1) * 118  # FFmpeg's unit of quality
    pairs = form.format(crf=crf, percent=percent, rate=round(0.9 * ceiling.rate if ceiling else rate)).split(":")
    return dict(pair.partition("=")[::2] for pair in pairs if pair) | (ceiling.options if ceiling else {})


def headers_of(stream: Any, sample: av.VideoFrame) -> bytes:
    """The parameter sets at the start of what a spare encoder makes. V4L2 gives them in no other way."""
    packets = stream.encode(sample) + stream.encode(None)
    is_hevc = stream.codec_context.codec.canonical_name == "hevc"
    units = re.split(b"\0?\0\0\1", b"".join(map(bytes, packets)))[1:]
    wanted = (unit for unit in units if (32 <= unit[0] >> 1 <= 34 if is_hevc else unit[0] & 0x1F in (7, 8)))
    return b"".join(b"\0\0\0\1" + unit for unit in wanted)


def _encodes(encoder: str) -> bool:
    try:
        codec: Any = av.CodecContext.create(encoder, "w")
        codec.width, codec.height, codec.pix_fmt = 640, 360, pixel_format_for(encoder)
        codec.time_base, codec.options = (
            Fraction(1, 25),
            hardware_options(encoder, 20, None, False, 640 * 360 * 25),
        )
        return bool(codec.encode(av.VideoFrame(640, 360, codec.pix_fmt)) + codec.encode(None))
    except (av.FFmpegError, ValueError):
        return False


def pixel_format_for(encoder: str) -> str:
    return "nv12" if encoder.endswith("_qsv") else "yuv420p"


@functools.cache
def working_encoder(codec: str) -> str | None:
    found = next((name for family in _FAMILIES if _encodes(name := f"{codec}_{family}")), None)
    if found:
        log.info("encoding with %s", found)
    else:
        log.warning("no hardware encoder for %s works here, so the CPU encodes; check its driver", codec)
    return found
