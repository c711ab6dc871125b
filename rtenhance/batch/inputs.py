"""Finding a batch's files, and the place of each in the mirrored tree."""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from rtenhance.batch import manifest
from rtenhance.errors import InputError, UsageError, reason
from rtenhance.sources.files.sequence import matches


def find_files(inputs: Sequence[str], folder: Path, problems: list[str]) -> dict[Path, Path]:
    """Each file once, by its real path, with its path relative to the output `folder`.

    Folders that cannot be listed are added to `problems`.
    """
    found: dict[Path, Path] = {}
    for name in inputs:
        path = Path(name)
        if path.exists():
            paths, root = [path], path if path.is_dir() else path.parent
        elif paths := sorted(matches(name)):
            root = Path(*itertools.takewhile(lambda part: not re.search(r"[*?\[]", part), path.parts))
            paths = [each for each in paths if not _is_output(each, root, folder)]
        else:
            raise InputError(f"{name} does not exist; check the name")
        if path.is_dir() and path.resolve() == folder:
            raise UsageError(f"{name} is both an input and the output; choose another folder for the output")
        # Several folders are kept apart by their names.
        prefix = Path(os.path.abspath(path)).name if path.is_dir() and len(inputs) > 1 else ""  # noqa: PTH100
        for file in (file for each in paths for file in _files_in(each, folder, problems)):
            found.setdefault(file.resolve(), Path(prefix, file.relative_to(root)))
    return found


def _is_output(path: Path, root: Path, folder: Path) -> bool:
    below_root = (each for each in (path, *path.parents) if root in each.parents)
    return any(each.resolve() == folder or (each / manifest.NAME).exists() for each in below_root)


def _files_in(path: Path, folder: Path, problems: list[str]) -> Iterator[Path]:
    def note(error: OSError) -> None:
        problems.append(f"cannot list {error.filename}: {reason(error)}; check its permissions")

    if path.is_file():
        yield path
        return
    for place, folders, names in os.walk(path, onerror=note):
        here = Path(place)
        # Leaving out every folder that has a manifest keeps one batch from enhancing another's results.
        folders[:] = sorted(
            name for name in folders if not name.startswith(".") and not _is_output(here / name, here, folder)
        )
        yield from (here / name for name in sorted(names) if not name.startswith(".") and (here / name).is_file())
