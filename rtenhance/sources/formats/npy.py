"""NumPy arrays: a picture or a stack of them, mono or RGB."""

import functools
import math
from pathlib import Path

import numpy as np

from rtenhance.errors import reason
from rtenhance.media.limits import check_picture_size
from rtenhance.sources.formats.document import Document, Page, UnsupportedError, damaged
from rtkernels.runtime.types import Array


def open_file(path: Path, head: bytes) -> Document | None:
    if not head.startswith(b"\x93NUMPY"):
        return None
    with path.open("rb") as file:
        try:
            old = np.lib.format.read_magic(file) == (1, 0)
            shape, by_columns, dtype = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )(file)
        except Exception as error:  # the header is Python's syntax, with all its ways to be wrong
            raise damaged(path, reason(error)) from None
        start = file.tell()
    each = shape[-3:] if len(shape) == 4 or (len(shape) == 3 and shape[2] in (3, 4)) else shape[-2:]
    if (
        not 2 <= len(shape) <= 4
        or min(shape) < 1
        or each[2:] not in ((), (1,), (3,), (4,))
        or dtype.kind not in "uifb"
    ):
        raise UnsupportedError(
            path, f"an array of {dtype} with shape {shape}", "save numbers as frames × rows × columns"
        )
    check_picture_size(path, each[1], each[0], still=shape == each)
    promised, whole = (
        math.prod(shape) // math.prod(each),
        (path.stat().st_size - start) // (math.prod(each) * dtype.itemsize),
    )
    if not whole or (by_columns and whole < promised):
        raise damaged(path, "it holds no whole frame")
    count = min(promised, whole)

    def read(index: int) -> Array:
        pixels = np.array(np.memmap(path, dtype, "r", start, (count, *each), "F" if by_columns else "C")[index])
        return pixels[..., 0] if each[2:] == (1,) else pixels

    damage = [f"cut off after frame {count}"] * (count < promised)
    return Document(
        "npy", count, lambda: (Page(functools.partial(read, index)) for index in range(count)), damage=damage
    )
