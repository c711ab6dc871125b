"""How a batch is doing, and how much disk it still needs."""

from typing import NamedTuple


class Progress(NamedTuple):
    share: float  # of the input's bytes
    finished: int
    files: int
    bytes_in: float  # of the files and chunks that are finished
    bytes_out: int
    bytes_needed: float

    def __str__(self) -> str:
        text = f"{self.finished} of {self.files} files"
        if not self.bytes_in:
            return text
        sizes = f"{in_units(self.bytes_in)} in, {in_units(self.bytes_out)} out"
        return f"{text}; {sizes}, {in_units(self.bytes_needed)} more to come"


def in_units(size: float) -> str:
    power = min(max((len(str(round(size * 1.001))) - 1) // 3, 1), 4)
    return f"{size / 1000**power:.3g} {' kMGT'[power]}B"
