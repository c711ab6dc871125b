"""A CSV file with one row for each frame."""

import contextlib
from typing import BinaryIO

from rtenhance.errors import DiskFullError
from rtenhance.media.frame import Frame
from rtenhance.runner.report import STAGES
from rtenhance.system.files import GrowingFile, writing


class FrameLog(GrowingFile):
    def add(self, frame: Frame, milliseconds: list[float]) -> None:
        # A full disk must not end a live run; the gap shows in the frames' numbers.
        with contextlib.suppress(*[DiskFullError] * self._live), writing(self.path):
            file, spans = self._file or self._start(frame), (f"{span:.3f}" for span in milliseconds)
            fields = (str(frame.fields.get(name, "")) for name in self._names)
            _write_row(file, str(frame.number), f"{frame.time:.6f}", *spans, *fields)

    def _start(self, first: Frame) -> BinaryIO:
        file, self._names = self.open(), list(first.fields)
        _write_row(file, "frame", "time_s", *(f"{stage}_ms" for stage in STAGES), *self._names)
        return file


def _write_row(file: BinaryIO, *cells: str) -> None:
    file.write(f"{','.join(cells)}\n".encode())
    file.flush()
