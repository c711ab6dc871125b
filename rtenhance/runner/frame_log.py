"""A CSV file with one row for each frame."""

from typing import BinaryIO

from rtenhance.runner.report import STAGES
from rtenhance.system.files import GrowingFile, writing


class FrameLog(GrowingFile):
    def add(self, number: int, time: float, milliseconds: list[float]) -> None:
        with writing(self.path):
            file = self._file or self._start()
            _write_row(file, str(number), f"{time:.6f}", *(f"{span:.3f}" for span in milliseconds))

    def _start(self) -> BinaryIO:
        file = self.open()
        _write_row(file, "frame", "time_s", *(f"{stage}_ms" for stage in STAGES))
        return file


def _write_row(file: BinaryIO, *cells: str) -> None:
    file.write(f"{','.join(cells)}\n".encode())
    file.flush()
