"""Images as the frames of a video: a folder, a glob, or the pages of a TIFF."""

import glob
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import av

from rtenhance.config.options import ReadOptions
from rtenhance.errors import InputError
from rtenhance.media.frame import Item
from rtenhance.sources.base import note_damage
from rtenhance.sources.files.image import IMAGE_SUFFIXES, is_image, open_image, read_page
from rtenhance.sources.files.indexed import chosen_frames, steady_footage


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """So that 2.png comes before 10.png."""

    def key(path: Path) -> list[tuple[int, str]]:
        return [
            (int(part), "") if part.isdecimal() else (-1, part.lower()) for part in re.split(r"(\d+)", str(path))
        ]

    return sorted(sorted(paths), key=key)


def matches(pattern: str) -> list[Path]:
    return [Path(name) for name in glob.glob(pattern, recursive=True)] if re.search(r"[*?\[]", pattern) else []  # noqa: PTH207


class ImageFiles:
    def __init__(self, name: str, paths: Iterable[Path], reading: ReadOptions) -> None:
        # A file that is named like an image but is none is a damaged frame, not a bystander.
        visible = (path for path in paths if path.is_file() and not path.name.startswith("."))
        self._paths = in_natural_order(
            path for path in visible if path.suffix.lower() in IMAGE_SUFFIXES or is_image(path)
        )
        if not self._paths:
            raise InputError(f"{name} holds no images; for a folder of videos, use `rtenhance batch`")
        self._reading, self.footage = reading, steady_footage(name, reading, len(self._paths))
        self.footage.files, self.footage.codec = self._paths, "images"

    def __iter__(self) -> Iterator[Item]:
        return chosen_frames(self.footage, self._reading, None, self._read)

    def _read(self, index: int) -> av.VideoFrame | None:
        if index >= len(self._paths):
            raise EOFError
        try:
            with open_image(self._paths[index]) as image:
                return read_page(image, self._paths[index])
        except OSError:
            note_damage(self.footage, f"{self._paths[index].name} cannot be read")
            return None

    def close(self) -> None:
        pass


def has_pages(path: Path) -> bool:
    """A second page of another size is a thumbnail."""
    with open_image(path) as image:
        size = image.size
        try:
            image.seek(1)
        except Exception:  # Pillow has many ways to say that there is none
            return False
        return image.format == "TIFF" and image.size == size


class TiffPages:
    def __init__(self, path: Path, reading: ReadOptions) -> None:
        self._path, self._reading, self._image = path, reading, open_image(path)
        self.footage = steady_footage(str(path), reading, None)
        self.footage.files, self.footage.codec = [path], "tiff"

    def __iter__(self) -> Iterator[Item]:
        return chosen_frames(self.footage, self._reading, None, self._read)

    def _read(self, index: int) -> av.VideoFrame:
        try:
            self._image.seek(index)
            return read_page(self._image, self._path)
        except EOFError:
            raise
        except (OSError, ValueError, TypeError, SyntaxError, KeyError):
            note_damage(self.footage, f"cut off at page {index + 1}")
            raise EOFError from None

    def close(self) -> None:
        self._image.close()
