"""Telling a wrong --raw size from a file that was cut short."""

import math
from pathlib import Path

from rtenhance.config.options import ReadOptions
from rtenhance.errors import InputError
from rtenhance.sources.sensor.counts import RawLayout, roughness

_COMMON = (
    (80, 60),
    (160, 120),
    (256, 192),
    (320, 240),
    (320, 256),
    (336, 256),
    (384, 288),
    (640, 480),
    (640, 512),
    (1024, 768),
    (1280, 720),
    (1280, 1024),
    (1920, 1080),
)
_SHAPES = (4, 3), (5, 4), (16, 9), (3, 2), (1, 1)
_SAMPLE_BYTES = 16 << 20


def check_size(path: Path, layout: RawLayout, reading: ReadOptions) -> tuple[int, str]:
    """The number of whole frames, and what to add to a warning about the rest."""
    size = path.stat().st_size - reading.file_header
    count, rest = divmod(max(size, 0), reading.frame_header + layout.frame_bytes)
    if count and not rest:
        return count, ""
    with path.open("rb") as file:
        file.seek(reading.file_header + reading.frame_header)
        samples = layout.samples(file.read(_SAMPLE_BYTES))

    def mismatch(width: int, height: int) -> tuple[float, float]:
        """In a true layout, a pixel is like the one below it and like itself a frame later."""
        period = width * height + int(reading.frame_header / layout.bytes_per_pixel)
        down, later = (roughness(samples[: lag + 50_000], lag) for lag in (width, period))
        return down, later if later < math.inf else down

    scores = {each: sum(mismatch(*each)) for each in _dividing_sizes(size, layout, reading.frame_header)}
    ranked = sorted(scores, key=lambda each: (scores[each], each not in _COMMON))[:5]
    sizes = ", ".join(f"{width}x{height}" for width, height in ranked)
    if not count or (ranked and scores[ranked[0]] < 0.7 * sum(mismatch(layout.width, layout.height))):
        cure = f"these sizes would: {sizes}" if ranked else "check the size, the format and the headers"
        raise InputError(f"{layout.width}x{layout.height} frames do not divide the {size} bytes of {path}; {cure}")
    return count, f" (if the size is wrong, these would divide the file: {sizes})" if ranked else ""


def _dividing_sizes(size: int, layout: RawLayout, frame_header: int) -> set[tuple[int, int]]:
    shaped = [
        (across * unit, down * unit)
        for across, down in _SHAPES
        for unit in range(2, 4096 // across)
        if across * unit % 8 == 0
    ]
    # Cameras add up to four rows of telemetry, or a preview as tall as the picture.
    taller = [
        (width, rows)
        for width, height in (*_COMMON, (layout.width, layout.height))
        for rows in (*range(height - 4, height + 5), 2 * height)
    ]
    return {
        (width, height)
        for width, height in (*shaped, *taller, (layout.height, layout.width))
        if height > 0 and size > 0 and size % (frame_header + width * height * layout.bytes_per_pixel) == 0
    }
