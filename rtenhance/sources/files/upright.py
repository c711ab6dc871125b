"""Decoded frames as a player would show them: progressive, cropped, turned and mirrored."""

import struct
from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
import av.filter

from rtenhance.media.convert import to_working_format
from rtenhance.sources.files.inventory import side_data_of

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
_PARITIES = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}  # by FFmpeg's field order


def turn_of(frame: av.VideoFrame) -> Filters:
    """The filters that apply the frame's display matrix, to the nearest quarter turn."""
    matrix = side_data_of(frame).get("DISPLAYMATRIX")
    if matrix is None:
        return ()
    a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix))
    swapped = abs(b) > abs(a)
    return _TURNS[(True, b < 0, c < 0) if swapped else (False, a < 0, d < 0)]


def swaps_axes(turn: Filters) -> bool:
    return any(name == "transpose" for name, _ in turn)


def upright(
    frames: Iterable[av.VideoFrame], time_base: Fraction, crop: tuple[int, ...] = (), field_order: int = 0
) -> Iterator[av.VideoFrame]:
    """`crop` and `field_order` are the container's. A turn holds until a frame brings another."""
    graph, built_for, interlaced, parity = None, None, False, _PARITIES.get(field_order)
    deinterlacing = f"mode=send_frame:parity={parity}:deint=all" if parity else "mode=send_frame:deint=interlaced"
    turn: Filters = ()
    for frame in frames:
        interlaced = interlaced or (bool(parity or frame.interlaced_frame) and min(frame.width, frame.height) >= 8)
        turn = turn_of(frame) if "DISPLAYMATRIX" in side_data_of(frame) else turn
        frame = to_working_format(frame)
        kind = frame.width, frame.height, frame.format.name, frame.color_range, frame.colorspace, interlaced, turn
        if kind != built_for:
            yield from _drain(graph, None, time_base)
            filters = (("bwdif", deinterlacing),) * interlaced + _cropping(frame, crop) + turn
            graph, built_for = _build(frame, filters, time_base) if filters else None, kind
        if graph is None:
            yield frame
        else:
            yield from _drain(graph, frame, time_base)
    yield from _drain(graph, None, time_base)


def _cropping(frame: av.VideoFrame, crop: tuple[int, ...]) -> Filters:
    left, right, top, bottom = crop or (0, 0, 0, 0)
    width, height = frame.width - left - right, frame.height - top - bottom
    return (("crop", f"{width}:{height}:{left}:{top}:exact=1"),) if any(crop) and min(width, height) > 0 else ()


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
            scale = result.time_base / time_base
            result.pts, result.duration = round(result.pts * scale), round(result.duration * scale)
            result.time_base = time_base
        yield to_working_format(result)
