"""The largest pictures that sources deliver. A file's header can claim anything."""

from rtenhance.errors import InputError

MOST_VIDEO_PIXELS, LONGEST_VIDEO_SIDE = 70_000_000, 16_384
MOST_STILL_PIXELS, LONGEST_STILL_SIDE = 170_000_000, 65_500
# Holds while FFmpeg probes a file, and if the size changes in the middle of one.
DECODER_LIMITS = {"max_pixels": str(MOST_VIDEO_PIXELS)}


def too_large(name: object, size: str, still: bool) -> InputError:
    most, longest = (MOST_STILL_PIXELS, LONGEST_STILL_SIDE) if still else (MOST_VIDEO_PIXELS, LONGEST_VIDEO_SIDE)
    limit = f"{most // 1_000_000} megapixels and {longest} a side"
    return InputError(f"{name} is {size}, beyond the limit of {limit}; scale it down or cut it up")


def check_picture_size(name: object, width: int, height: int, still: bool = False) -> None:
    most, longest = (MOST_STILL_PIXELS, LONGEST_STILL_SIDE) if still else (MOST_VIDEO_PIXELS, LONGEST_VIDEO_SIDE)
    if width * height > most or max(width, height) > longest:
        raise too_large(name, f"{width}×{height}", still)
