"""Names for a run of video files: by the clock, by number, or both."""

import itertools
import re
import time
from pathlib import Path

_CLOCK_FIELD = re.compile(r"%[YymdHMSjbaFz%]")
_COUNTER = re.compile(r"%0(\d)d")


def by_the_clock(name: str) -> str:
    now = time.localtime()
    return _CLOCK_FIELD.sub(lambda match: time.strftime(match[0], now), name)


class Names:
    def __init__(self, pattern: Path, live: bool, segmented: bool) -> None:
        self.pattern, self.number = pattern, 0
        self._by_clock = live and any(field != "%%" for field in _CLOCK_FIELD.findall(str(pattern)))
        self._numbered = segmented and (not self._by_clock or bool(_COUNTER.search(pattern.name)))
        self.vary = self._by_clock or self._numbered

    @property
    def root(self) -> Path:
        """The folder that every name lies in."""
        return Path(*itertools.takewhile(lambda part: not _CLOCK_FIELD.search(part), self.pattern.parent.parts))

    def name(self, number: int) -> Path:
        path = self.pattern
        if self._numbered and _COUNTER.search(path.name):
            path = path.with_name(_COUNTER.sub(lambda match: f"{number:0{match[1]}}", path.name))
        elif self._numbered:
            path = path.with_stem(f"{path.stem}-{number:04}")
        return Path(by_the_clock(str(path))) if self._by_clock else path

    def claim(self, overwrite: bool) -> Path:
        """A new, empty file. Clocks go back and programs restart, so a name may be taken already."""
        self.number += 1
        path = wanted = self.name(self.number)
        if self.number == 1 and overwrite and path == self.pattern:
            path.unlink(missing_ok=True)
        for attempt in itertools.count(2):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                path.touch(exist_ok=False)
                break
            except FileExistsError:
                self.number += self._numbered
                path = self.name(self.number) if self._numbered else wanted.with_stem(f"{wanted.stem}-{attempt}")
        return path
