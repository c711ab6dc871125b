"""Seeking, which never trusts a container's index: it may point past the target, above all near a pause."""

from collections.abc import Callable
from fractions import Fraction

import av
from av.container import InputContainer

from rtenhance.media.frame import as_fraction
from rtenhance.sources.files.timeline import stamp_of

_MARGIN = 1  # seconds, for sound that is stored ahead of its picture, and for the deinterlacer


def seek(
    container: InputContainer, index: int, origin: Fraction, start: Fraction, reopen: Callable[[], InputContainer]
) -> InputContainer:
    """Leaves stream `index` at a keyframe before `start`; or else gives a fresh container, at its beginning."""
    stream, back, latest = container.streams[index], _MARGIN, origin + start - _MARGIN
    is_stamped = back < start and _starts_with_a_stamp(container, index)
    while back < start and is_stamped:
        target = int((origin + start - back) / as_fraction(stream.time_base))
        try:
            container.seek(target, stream=stream)
            if _next_keyframe(container, index, latest) is not None:
                container.seek(target, stream=stream)
                return container
        except (av.FFmpegError, IndexError):
            pass
        back *= 4
    if start <= _MARGIN:
        return container
    container.close()
    return reopen()


def _starts_with_a_stamp(container: InputContainer, index: int) -> bool:
    """If not, only counting the first frames tells the time of the rest."""
    try:
        return stamp_of(next(container.demux(container.streams[index]))) is not None
    except (av.FFmpegError, IndexError):
        return False


def _next_keyframe(container: InputContainer, index: int, latest: Fraction) -> Fraction | None:
    """Its stamp, unless that is after `latest`."""
    for packet in container.demux(container.streams[index]):
        if packet.size and ((stamp := stamp_of(packet)) is None or stamp > latest):
            return None
        if packet.size and packet.is_keyframe:
            return stamp
    return None
