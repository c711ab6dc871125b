"""A CSV file with one row for each frame."""

import contextlib
from pathlib import Path
from typing import TextIO

from rtenhance.files import PendingFile, writing
from rtenhance.runner.report import STAGES


class FrameLog:
    """A live log takes its name at once, so that it can be followed and outlasts a crash."""

    def __init__(self, path: Path, overwrite: bool, live: bool) -> None:
        self._path, self._pending, self._live = path, PendingFile(path, overwrite), live
        self._file: TextIO | None = None

    def add(self, number: int, time: float, milliseconds: list[float]) -> None:
        with writing(self._path):
            if self._file is None:
                self._pending.make_folder()
                place = self._path if self._live else self._pending.temporary
                self._file = place.open("w", buffering=1 if self._live else -1, encoding="ascii")
                print("frame", "time_s", *(f"{stage}_ms" for stage in STAGES), sep=",", file=self._file)
            print(number, f"{time:.6f}", *(f"{span:.3f}" for span in milliseconds), sep=",", file=self._file)

    def finish(self) -> None:
        if self._file and not self._live:
            with writing(self._path):
                self._file.close()
                self._pending.commit()

    def close(self) -> None:
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()
        self._pending.discard()
