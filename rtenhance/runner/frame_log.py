"""A CSV file with one row for each frame."""

from pathlib import Path
from typing import TextIO

from rtenhance.files import PendingFile, writing
from rtenhance.runner.report import STAGES


class FrameLog:
    def __init__(self, path: Path, overwrite: bool) -> None:
        self._path, self._overwrite = path, overwrite
        self._pending: PendingFile | None = None
        self._file: TextIO | None = None

    def add(self, number: int, time: float, milliseconds: list[float]) -> None:
        with writing(self._path):
            if self._file is None:
                self._pending = PendingFile(self._path, self._overwrite)
                self._file = self._pending.temporary.open("w", encoding="ascii")
                print("frame", "time_s", *(f"{stage}_ms" for stage in STAGES), sep=",", file=self._file)
            print(number, f"{time:.6f}", *(f"{span:.3f}" for span in milliseconds), sep=",", file=self._file)

    def finish(self) -> None:
        if self._file and self._pending:
            with writing(self._path):
                self._file.close()
                self._pending.commit()

    def close(self) -> None:
        if self._file and self._pending:
            self._pending.discard()
            try:
                self._file.close()
            except OSError:
                return
