"""Graphics cards' encoders. A wheel lists them whether or not the card is there, so each gets a trial."""

import functools
from fractions import Fraction
from typing import Any

import av

from rtenhance.sinks.bitrate import Ceiling
from rtenhance.system.log import log

# Each family's way to ask for constant quality, on about the scale of x264's CRF.
_QUALITY = {
    "nvenc": "rc=vbr:cq={0}:b=0",
    "qsv": "global_quality={0}",
    "amf": "rc=cqp:qp_i={0}:qp_p={0}",
    "videotoolbox": "flags=+qscale:global_quality={1}",
}
# And for that under a ceiling, or else for a variable rate that keeps to it.
_LIMITED = {
    "nvenc": _QUALITY["nvenc"],
    "qsv": "global_quality={0}:b={2}",
    "amf": "rc=vbr_peak:b={2}",
    "videotoolbox": "b={2}",
}


def hardware_options(encoder: str, crf: int, ceiling: Ceiling | None = None) -> dict[str, str]:
    percent = max(100 - 2 * crf, 1) * 118  # FFmpeg's unit of quality
    form = (_LIMITED if ceiling else _QUALITY)[encoder.partition("_")[2]]
    pairs = form.format(crf, percent, ceiling and ceiling.rate * 9 // 10).split(":")
    return dict(pair.partition("=")[::2] for pair in pairs) | {"bf": "0"} | (ceiling.options if ceiling else {})


def _encodes(encoder: str) -> bool:
    try:
        codec: Any = av.CodecContext.create(encoder, "w")
        codec.width, codec.height, codec.pix_fmt = 640, 360, pixel_format_for(encoder)
        codec.time_base, codec.options = Fraction(1, 25), hardware_options(encoder, 20)
        return bool(codec.encode(av.VideoFrame(640, 360, codec.pix_fmt)) + codec.encode(None))
    except (av.FFmpegError, ValueError):
        return False


def pixel_format_for(encoder: str) -> str:
    return "nv12" if encoder.endswith("_qsv") else "yuv420p"


@functools.cache
def working_encoder(codec: str) -> str | None:
    found = next((name for family in _QUALITY if _encodes(name := f"{codec}_{family}")), None)
    if found:
        log.info("encoding with %s", found)
    else:
        log.warning("no hardware encoder for %s works here, so the CPU encodes; check the card's driver", codec)
    return found
