"""Taking rows that are not picture, such as telemetry, off a source's frames."""

from collections.abc import Iterator

import av
import numpy as np

from rtenhance.errors import UsageError
from rtenhance.frame import Frame, Item
from rtenhance.pictures import frame_like, known_layout, planes_of
from rtenhance.sources.base import Source, log

_WITH_TELEMETRY = (160, 122), (320, 258), (640, 514)  # FLIR's Lepton and Bosons
_TELEMETRY_ROWS = 2


class Cropped:
    def __init__(self, source: Source, rows: str | None) -> None:
        """With no `rows`, only the telemetry of sensors that we know by their size is cropped."""
        self._source, self.footage = source, source.footage
        self._rows = None if rows is None else tuple(map(int, rows.split(":")))

    def __iter__(self) -> Iterator[Item]:
        for item in self._source:
            if isinstance(item, Frame):
                if self._rows is None:
                    self._rows = self._find_telemetry(item.picture)
                if any(self._rows):
                    item.picture = item.original = item.enhanced = self._crop(item.picture, *self._rows)
            yield item

    def _find_telemetry(self, picture: av.VideoFrame) -> tuple[int, int]:
        layout = known_layout(picture)
        if (picture.width, picture.height) not in _WITH_TELEMETRY or layout.family != "gray" or layout.bits == 8:
            return 0, 0
        counts, rows = planes_of(picture)[0].astype(float), _TELEMETRY_ROWS
        # Either end can be chosen in the camera; it is the one unlike the rows beside it.
        on_top = np.abs(counts[:rows] - counts[rows]).mean() > np.abs(counts[-rows:] - counts[-rows - 1]).mean()
        log.info(
            "%s: cropping %d telemetry rows at the %s; --crop-rows 0:0 keeps them",
            self.footage.name,
            rows,
            "top" if on_top else "bottom",
        )
        return (rows, 0) if on_top else (0, rows)

    def _crop(self, picture: av.VideoFrame, top: int, bottom: int) -> av.VideoFrame:
        if top + bottom >= picture.height:
            raise UsageError(f"--crop-rows {top}:{bottom} leaves nothing of {picture.height} rows; crop fewer")
        cropped = frame_like(picture, picture.width, picture.height - top - bottom)
        for source, target in zip(planes_of(picture), planes_of(cropped), strict=True):
            first = min(top * len(source) // picture.height, len(source) - len(target))
            np.copyto(target, source[first : first + len(target)])
        return cropped

    def close(self) -> None:
        self._source.close()
