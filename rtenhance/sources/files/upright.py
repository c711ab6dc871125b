"""Decoded frames as a player would show them: progressive, turned and mirrored."""

import struct
from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
import av.filter

from rtenhance.media.convert import to_working_format

Filters = tuple[tuple[str, str | None], ...]

_TURNS: dict[tuple[bool, bool, bool], Filters] = {
    # (axes swapped, first term negative, second term negative)
    (False, False, False): (),
    (False, True, False): (("hflip", None),),
    (False, False, True): (("vflip", None),),
    (False, True, True): (("hflip", None), ("vflip", None)),
    (True, False, False): (("transpose", "cclock_flip"),),
    (True, False, True): (("transpose", "clock"),),
    (True, True, False): (("transpose", "cclock"),),
    (True, True, True): (("transpose", "clock_flip"),),
}
_DEINTERLACE: Filters = (("bwdif", "mode=send_frame:deint=interlaced"),)


def turn_of(frame: av.VideoFrame) -> Filters:
    """The filters that apply the frame's display matrix, to the nearest quarter turn."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return ()
    a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix))
    swapped = abs(b) > abs(a)
    return _TURNS[(True, b < 0, c < 0) if swapped else (False, a < 0, d < 0)]


def swaps_axes(turn: Filters) -> bool:
    return any(name == "transpose" for name, _ in turn)


def upright(frames: Iterable[av.VideoFrame], turn: Filters, time_base: Fraction) -> Iterator[av.VideoFrame]:
    graph, built_for, interlaced = None, None, False
    for frame in frames:
        interlaced = interlaced or (frame.interlaced_frame and min(frame.width, frame.height) >= 8)
        frame = to_working_format(frame)
        kind = frame.width, frame.height, frame.format.name, frame.color_range, frame.colorspace, interlaced
        if kind != built_for:
            yield from _drain(graph, None, time_base)
            filters = _DEINTERLACE * interlaced + turn
            graph, built_for = _build(frame, filters, time_base) if filters else None, kind
        if graph is None:
            yield frame
        else:
            yield from _drain(graph, frame, time_base)
    yield from _drain(graph, None, time_base)


def _build(frame: av.VideoFrame, filters: Filters, time_base: Fraction) -> av.filter.Graph:
    graph = av.filter.Graph()
    source = graph.add(
        "buffer",
        video_size=f"{frame.width}x{frame.height}",
        pix_fmt=frame.format.name,
        time_base=str(time_base),
        colorspace=str(frame.colorspace),
        range=str(frame.color_range),
    )
    graph.link_nodes(source, *(graph.add(*step) for step in filters), graph.add("buffersink")).configure()
    return graph


def _drain(
    graph: av.filter.Graph | None, frame: av.VideoFrame | None, time_base: Fraction
) -> Iterator[av.VideoFrame]:
    if graph is None:
        return
    graph.vpush(frame)
    while True:
        try:
            result = graph.vpull()
        except (BlockingIOError, EOFError):
            return
        if result.pts is not None and result.time_base:  # the deinterlacer halves the time base
            result.pts, result.time_base = round(result.pts * result.time_base / time_base), time_base
        yield to_working_format(result)
