"""An output's own segments, oldest first, across restarts.

The list is one JSON file. A change is a line added to a journal beside it, so that its cost does not grow with the
archive. The journal is folded into the list at the start and the end of a run, and when it outgrows it.
"""

import contextlib
import json
from collections import OrderedDict
from pathlib import Path
from typing import Any

from rtenhance.errors import OutputError, UsageError
from rtenhance.system.files import write_whole
from rtenhance.system.log import log

VERSION = 1  # of the list, and of each line of the journal
_LEAST_LINES = 1000

Entry = dict[str, Any]  # a name below the root, an inode, and once it is complete its size and time


class SegmentList:
    def __init__(self, path: Path) -> None:
        self._path, self._journal = path, path.with_suffix(".journal")
        self.entries: OrderedDict[str, Entry] = OrderedDict()
        self.last_number = self.size = self._lines = 0
        self._unwritten: list[str] = []
        with contextlib.suppress(FileNotFoundError):
            self._load()
        with contextlib.suppress(OSError):
            for line in self._journal.read_bytes().splitlines():
                self._lines += 1
                with contextlib.suppress(ValueError, KeyError, TypeError):  # cut off by a crash or a full disk
                    self._apply(self._checked(line))

    def _checked(self, text: bytes) -> Any:
        if (version := (stored := json.loads(text))["version"]) != VERSION:
            raise UsageError(
                f"{self._path} has format version {version}, and this reads {VERSION}; upgrade rtenhance"
            )
        return stored

    def _load(self) -> None:
        try:
            self._apply(self._checked(self._path.read_bytes()))
        except (FileNotFoundError, UsageError):
            raise
        except (ValueError, KeyError, TypeError, OSError):
            log.warning("%s cannot be read, so earlier segments will not be deleted", self._path)

    def _apply(self, change: Any) -> None:
        self.last_number = int(change["number"])
        for name in change.get("gone", ()):
            self.size -= self.entries.pop(name, {}).get("size", 0)
        for entry in change["segments"]:
            self.size += entry.get("size", 0) - self.entries.get(entry["name"], {}).get("size", 0)
            self.entries[entry["name"]] = entry

    def change(self, segments: list[Entry], gone: list[str]) -> None:
        self._apply(change := {"version": VERSION, "number": self.last_number, "segments": segments, "gone": gone})
        self._unwritten.append("\n" + json.dumps(change))
        self._lines += 1
        with contextlib.suppress(OSError):  # on a full disk; the next change writes it
            with self._journal.open("a", encoding="ascii") as file:
                file.writelines(self._unwritten)
            self._unwritten.clear()
        if self._lines > _LEAST_LINES + 4 * len(self.entries):
            self.fold()

    def fold(self) -> None:
        if self._lines:
            stored = {"version": VERSION, "number": self.last_number, "segments": list(self.entries.values())}
            with contextlib.suppress(OutputError, OSError):
                write_whole(self._path, json.dumps(stored).encode(), overwrite=True)
                self._unwritten.clear()
                self._journal.unlink(missing_ok=True)
            self._lines = 0
