"""NumPy arrays: a picture or a stack of them, mono or RGB. Several may have been saved to one file."""

import functools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from rtenhance.errors import reason
from rtenhance.media.limits import check_picture_size
from rtenhance.sources.formats.document import Document, Page, UnsupportedError, damaged, is_word, stale_count
from rtkernels.runtime.types import Array

SIGNATURE = b"\x93NUMPY"


class _Stack(NamedTuple):
    start: int
    pictures: int
    shape: tuple[int, ...]  # of a picture
    dtype: "np.dtype[np.generic]"
    by_columns: bool


def open_file(path: Path, head: bytes) -> Document | None:
    if not head.startswith(SIGNATURE):
        return None
    stacks: list[_Stack] = []

    def pages() -> Iterator[Page]:
        for stack in stacks:
            yield from (Page(functools.partial(_read, path, stack, index)) for index in range(stack.pictures))

    document, size = Document("npy", 0, pages), path.stat().st_size
    document.is_wide = lambda: not all(is_word(stack.dtype) for stack in stacks)
    others: list[str] = []
    with path.open("rb") as file:
        while file.tell() < size and not document.damage:
            try:
                shape, by_columns, dtype = _header(file)
            except Exception as error:  # the header is Python's syntax, with all its ways to be wrong
                if not stacks:
                    raise damaged(path, reason(error)) from None
                document.damage.append(f"what follows frame {document.count} cannot be read")
                break
            start = file.tell()
            if each := _picture_shape(shape, dtype):
                check_picture_size(path, each[1], each[0], still=shape == each)
                stack = _Stack(start, math.prod(shape) // math.prod(each), each, dtype, by_columns)
                stacks.append(_as_found(stack, file, size, document))
                document.count += stacks[-1].pictures
                shape = (stacks[-1].pictures, *each)
            else:
                others.append(f"an array of {dtype} with shape {shape}")
                if not stacks and (dtype.hasobject or min(shape, default=0) < 0):
                    break  # its length is unknown
            file.seek(min(start + abs(math.prod(shape)) * dtype.itemsize, size))
    if others and not stacks:
        raise UnsupportedError(path, others[0], "save numbers as frames × rows × columns")
    if not document.count:
        raise damaged(path, "it holds no whole frame")
    document.warnings += [f"what is not a picture is left out, such as {other}" for other in others[:1]]
    return document


def _header(file: BinaryIO) -> tuple[tuple[int, ...], bool, "np.dtype[np.generic]"]:
    old = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)


def _picture_shape(shape: tuple[int, ...], dtype: "np.dtype[np.generic]") -> tuple[int, ...] | None:
    each = shape[-3:] if len(shape) == 4 or (len(shape) == 3 and shape[2] in (3, 4)) else shape[-2:]
    is_picture = 2 <= len(shape) <= 4 and min(shape) > 0 and each[2:] in ((), (1,), (3,), (4,))
    return each if is_picture and dtype.kind in "uifb" else None


def _as_found(stack: _Stack, file: BinaryIO, size: int, document: Document) -> _Stack:
    """With as many pictures as the file holds, whatever the header says."""
    picture_bytes = math.prod(stack.shape) * stack.dtype.itemsize
    whole = (size - stack.start) // picture_bytes
    if whole < stack.pictures:
        whole *= not stack.by_columns
        document.damage.append(f"cut off after frame {document.count + whole}")
        return stack._replace(pictures=whole)
    file.seek(stack.start + stack.pictures * picture_bytes)
    only_pictures_follow = not (size - stack.start) % picture_bytes and file.read(len(SIGNATURE)) != SIGNATURE
    if whole > stack.pictures and only_pictures_follow and not stack.by_columns:
        document.warnings.append(stale_count(stack.pictures, whole))
        return stack._replace(pictures=whole)
    return stack


def _read(path: Path, stack: _Stack, index: int) -> Array:
    shape = (stack.pictures, *stack.shape)
    pixels = np.array(
        np.memmap(path, stack.dtype, "r", stack.start, shape, "F" if stack.by_columns else "C")[index]
    )
    return pixels[..., 0] if stack.shape[2:] == (1,) else pixels
