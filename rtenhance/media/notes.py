"""What `--keep-raw` stores of a frame besides its counts: one line of JSON."""

import json
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from rtenhance.errors import InputError
from rtenhance.media.frame import Frame

VERSION = 1
# In Matroska a note is a block addition with the first ID, which other players pass over.
BLOCK_ADDITION = (1).to_bytes(8) + b"rtenhance "


class Note(NamedTuple):
    number: int
    time: Fraction
    header: bytes
    fields: dict[str, float]

    @classmethod
    def parse(cls, line: bytes) -> "Note | None":
        """None if it is cut off or damaged."""
        try:
            if (stored := json.loads(line))["version"] != VERSION:
                raise InputError(
                    f"the recording's notes have format version {stored['version']}; upgrade rtenhance"
                )
            time, fields = Fraction(str(stored["time_s"])), stored["fields"]
            numbers = {
                name: value
                for name, value in fields.items()
                if name.isidentifier() and type(value) in (int, float)
            }
            return cls(int(stored["frame"]), time, bytes.fromhex(stored["header"]), numbers)
        except (ValueError, KeyError, TypeError, AttributeError):
            return None

    def restored(self, frame: Frame) -> Frame:
        frame.number, frame.header, frame.fields = self.number, self.header, self.fields
        return frame


def note_of(frame: Frame) -> bytes:
    stored = {
        "frame": frame.number,
        "time_s": round(frame.time, 6),
        "header": frame.header.hex(),
        "fields": frame.fields,
    }
    return json.dumps({"version": VERSION} | stored).encode()


def notes_beside(path: Path, numbered: bool) -> Path:
    """The file for the notes of a recording that cannot hold them. `numbered` files share one."""
    stem = re.sub(r"%(0\d{1,2})?d|\d", "", path.stem) if numbered else path.stem
    return path.with_name(f"{stem}{path.suffix}.jsonl".lstrip("."))


def read_notes(path: Path) -> Iterator[Note | None]:
    if path.is_file():
        with path.open("rb") as file:
            yield from map(Note.parse, file)
