"""HDR to SDR, by FFmpeg's perceptual mapping of tones and gamut."""

from typing import Any

import av
import av.filter

from rtenhance.media.pictures import is_full_range

TRANSFERS = {16: "HDR (PQ)", 18: "HDR (HLG)"}
_TO_SDR = "out_transfer=bt709:out_primaries=bt709:out_color_matrix=bt709:intent=perceptual"


class ToneMapper:
    """Keeps the depth. Its table takes some seconds to build."""

    def __init__(self) -> None:
        self._kind: tuple[Any, ...] = ()

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        if (kind := (frame.width, frame.height, frame.format.name)) != self._kind:
            self._kind, self._graph = kind, av.filter.Graph()
            graph, colour = self._graph, {"colorspace": str(frame.colorspace), "range": str(frame.color_range)}
            source = graph.add(
                "buffer",
                video_size="{}x{}".format(*kind),
                pix_fmt=kind[2],
                time_base=str(frame.time_base or "1/1"),
                **colour,
            )
            steps = (
                graph.add("scale", f"{_TO_SDR}:out_range={'pc' if is_full_range(frame) else 'tv'}"),
                graph.add("format", kind[2]),
            )
            graph.link_nodes(source, *steps, graph.add("buffersink")).configure()
        self._graph.vpush(frame)
        return self._graph.vpull()
