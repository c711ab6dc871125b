"""Deleting an output's own old segments. A list beside them says which those are, across restarts."""

import contextlib
import hashlib
import json
import math
import os
import time
from pathlib import Path
from typing import Any

from rtenhance.errors import OutputError, UsageError, reason
from rtenhance.sinks.files.naming import Names
from rtenhance.system.files import write_whole
from rtenhance.system.log import log

VERSION = 1


class Retention:
    def __init__(self, names: Names, seconds: float | None, size: int | None) -> None:
        self._root, self._seconds, self._size = names.root, seconds or math.inf, size or math.inf
        below = names.pattern.relative_to(self._root).as_posix()
        self._list = self._root / f".rtenhance-segments-{hashlib.sha256(os.fsencode(below)).hexdigest()[:12]}.json"
        # Oldest first: a name below the root, an inode, and once it is complete its size and time.
        self._segments: list[dict[str, Any]] = []
        self.last_number = 0
        if self._list.exists():
            self._load()
        self.end()  # the one that a crash left open

    def _load(self) -> None:
        try:
            stored = json.loads(self._list.read_bytes())
            if (version := stored["version"]) == VERSION:
                self._segments, self.last_number = list(stored["segments"]), int(stored["number"])
                return
        except (ValueError, KeyError, TypeError, OSError):
            log.warning("%s cannot be read, so earlier segments will not be deleted", self._list)
            return
        raise UsageError(f"{self._list} has format version {version}, and this reads {VERSION}; upgrade rtenhance")

    def begin(self, path: Path, number: int) -> None:
        self._segments.append({"name": path.relative_to(self._root).as_posix(), "inode": path.stat().st_ino})
        self.last_number = number
        self._save()

    def end(self) -> None:
        if self._segments and "size" not in (last := self._segments[-1]):
            if (status := self._status(last)) and status.st_ino == last["inode"]:
                last |= {"size": status.st_size, "modified": status.st_mtime}
            else:
                self._segments.pop()
            self._save()

    def prune(self) -> None:
        segments, count = self._segments, len(self._segments)
        open_one = self._status(segments[-1]) if segments and "size" not in segments[-1] else None
        total = sum(each.get("size", 0) for each in segments) + (open_one.st_size if open_one else 0)
        if total > self._size:  # files that were taken away no longer count
            total -= sum(each.get("size", 0) for each in segments if not self._status(each))
        while (
            segments
            and "size" in segments[0]
            and (total > self._size or time.time() - segments[0]["modified"] > self._seconds)
        ):
            total -= self._delete(segments.pop(0))
        if len(segments) < count:
            self._save()

    def _status(self, segment: dict[str, Any]) -> os.stat_result | None:
        try:
            return (self._root / str(segment["name"])).lstat()
        except OSError:
            return None

    def _delete(self, segment: dict[str, Any]) -> int:
        """Returns the bytes that no longer count. A file that was changed or replaced is no longer ours."""
        if not (status := self._status(segment)):
            return 0
        path = Path(segment["name"])
        if (
            status.st_size == segment["size"]
            and abs(status.st_mtime - segment["modified"]) < 2
            and ".." not in path.parts
            and not path.is_absolute()
        ):
            try:
                (self._root / path).unlink()
                log.info("deleted %s", self._root / path)
            except OSError as error:
                log.warning("cannot delete %s: %s", self._root / path, reason(error))
            with contextlib.suppress(OSError):  # a day's folder goes with its last file
                for folder in path.parents[:-1]:
                    (self._root / folder).rmdir()
        return int(segment["size"])

    def _save(self) -> None:
        stored = {"version": VERSION, "number": self.last_number, "segments": self._segments}
        with contextlib.suppress(OutputError):  # on a full disk; the next change writes it
            write_whole(self._list, json.dumps(stored).encode(), overwrite=True)
