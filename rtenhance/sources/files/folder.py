"""Choosing the files of a folder or a glob that are its frames."""

from collections.abc import Iterable
from pathlib import Path

from rtenhance.config.options import ReadOptions
from rtenhance.errors import InputError
from rtenhance.sources.base import note_damage
from rtenhance.sources.files.pictures import Pictures
from rtenhance.sources.files.sequence import in_natural_order
from rtenhance.sources.formats import SUFFIXES, is_ser, open_document
from rtenhance.system.log import log

_MOST_NAMED = 3


def open_folder(name: str, paths: Iterable[Path], reading: ReadOptions) -> Pictures:
    chosen: list[Path] = []
    captures: list[Path] = []
    others: list[Path] = []
    for path in in_natural_order(paths):
        if path.is_file() and not path.name.startswith(".") and path.suffix != ".jsonl":  # those are our notes
            (chosen if _holds_pictures(path) else captures if is_ser(path) else others).append(path)
    if not chosen:
        raise InputError(f"{name} holds no images; for a folder of videos or SER files, use `rtenhance batch`")
    pictures = Pictures(name, chosen, None, reading)
    if captures:
        note_damage(
            pictures.footage, f"its SER files are left out, and must be run one by one ({_named(captures)})"
        )
    if others:
        log.warning("%s: files that are not pictures are left out: %s", name, _named(others))
    return pictures


def _holds_pictures(path: Path) -> bool:
    """A file that is named like a picture but is none is a damaged frame, not a bystander."""
    try:
        return path.suffix.lower() in SUFFIXES or bool(open_document(path))
    except InputError:
        return True


def _named(paths: list[Path]) -> str:
    more = len(paths) - _MOST_NAMED
    return ", ".join(path.name for path in paths[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
