"""Playing back the notes that `--keep-raw` stores in Matroska."""

from collections import deque
from fractions import Fraction
from typing import Any

import av

from rtenhance.media.notes import BLOCK_ADDITION, Note

TIME_BASE = Fraction(1, 100_000)
_ROUNDING = Fraction(1, 1000)  # Matroska counts milliseconds


class BlockNotes:
    """Notes go with frames by their order, because above 1000 fps several frames share a stamp."""

    def __init__(self) -> None:
        self._waiting: deque[Note | None] = deque()
        self._shift = Fraction(0)  # a later segment's stamps start at 0, but its notes' times go on
        self.found = False

    def add(self, packet: "av.Packet[Any]") -> None:
        """An FFV1 packet that gave a frame."""
        addition = bytes(packet.get_sidedata("matroska_block_additional") or b"")
        note = Note.parse(addition.removeprefix(BLOCK_ADDITION)) if addition.startswith(BLOCK_ADDITION) else None
        self._waiting.append(note)
        self.found = self.found or note is not None

    def take(self, stamp: Fraction | None) -> tuple[Note | None, Fraction | None]:
        """The next frame's note, and its stamp as finely as the note tells it."""
        note = self._waiting.popleft() if self._waiting else None
        if note is None or stamp is None:
            return note, stamp
        if abs(note.time - self._shift - stamp) > _ROUNDING:
            self._shift = note.time - stamp
        return note, note.time - self._shift
