"""The `region` parameter: a rectangle, in shares of the picture's width and height."""

import math
from typing import Any

from rtenhance.config.settings import numbers_in, setting
from rtkernels.runtime.types import Array

WHOLE = "0,0,1,1"


def region_setting(meaning: str) -> Any:
    return setting(WHOLE, f"{meaning}: LEFT,TOP,RIGHT,BOTTOM as shares of the picture.", parse=_parse)


def _parse(value: Any) -> str:
    edges = numbers_in(value)
    if len(edges) != 4 or not (0 <= edges[0] < edges[2] <= 1 and 0 <= edges[1] < edges[3] <= 1):
        raise ValueError(
            "LEFT,TOP,RIGHT,BOTTOM (edges, not a size) as shares of the picture, such as 0.25,0.25,0.75,0.75"
        )
    return ",".join(f"{edge:g}" for edge in edges)


def cells_in(region: str, small: Array) -> tuple[slice, slice]:
    """The rows and columns of a map that the region touches."""
    (left, top, right, bottom), (height, width) = numbers_in(region), small.shape
    return (
        slice(min(int(top * height), height - 1), math.ceil(bottom * height)),
        slice(min(int(left * width), width - 1), math.ceil(right * width)),
    )
