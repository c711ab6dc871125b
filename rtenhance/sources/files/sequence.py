"""Finding the files of a sequence."""

import glob
import re
from collections.abc import Iterable
from pathlib import Path


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """So that 2.png comes before 10.png."""

    def key(path: Path) -> list[tuple[int, str]]:
        return [
            (int(part), "") if part.isdecimal() else (-1, part.lower()) for part in re.split(r"(\d+)", str(path))
        ]

    return sorted(sorted(paths), key=key)


def matches(pattern: str) -> list[Path]:
    """Of a glob, or of a name with a number such as %05d."""
    pattern = re.sub(r"%(0\d{1,2})?d", "[0-9]*", pattern)
    return [Path(name) for name in glob.glob(pattern, recursive=True)] if re.search(r"[*?\[]", pattern) else []  # noqa: PTH207
