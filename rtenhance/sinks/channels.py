"""Keeping every channel of sound that is encoded again."""

import functools
from typing import Any

import av

# For channels with no names. None has a subwoofer's, which an encoder would cut down to its bass.
_PLAIN = {
    1: "mono",
    2: "stereo",
    3: "3.0",
    4: "4.0",
    5: "5.0",
    6: "hexagonal",
    7: "7.0",
    8: "octagonal",
    16: "hexadecagonal",
}
_SURROUND = {4: "quad", 6: "5.1", 7: "6.1", 8: "7.1"}


@functools.cache
def layout_for(encoder: str, layout: str, channels: int) -> str:
    """The nearest that the encoder takes with as many channels; stereo if there is none."""
    named = layout.removesuffix("(side)") if "channels" not in layout else None
    options = filter(None, (named, _PLAIN.get(channels), _SURROUND.get(channels)))
    return next((name for name in options if _takes(encoder, name)), "stereo")


def _takes(encoder: str, layout: str) -> bool:
    try:
        codec: Any = av.CodecContext.create(encoder, "w")
        codec.layout, codec.sample_rate, codec.format = layout, 48000, codec.codec.audio_formats[0]
        codec.open()
    except (av.FFmpegError, ValueError):
        return False
    return True


def relabelled(sound: av.AudioFrame, layout: str) -> av.AudioFrame:
    """A copy. If it has as many channels as `layout`, they take its names, so that none is mixed into another."""
    fits = av.AudioLayout(layout).nb_channels == sound.layout.nb_channels
    copy = av.AudioFrame(sound.format.name, layout if fits else sound.layout.name, sound.samples)
    copy.sample_rate = sound.sample_rate
    size = sound.samples * sound.format.bytes * (1 if sound.format.is_planar else sound.layout.nb_channels)
    for source, target in zip(sound.planes, copy.planes, strict=True):
        memoryview(target)[:size] = memoryview(source)[:size]
    return copy
