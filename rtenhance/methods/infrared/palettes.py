"""Colours for grey levels."""

import numpy as np

from rtkernels.runtime.types import Array

COLOURS = 1024
# Evenly spaced stops from cold to hot. Grey palettes need no table.
PALETTES = {
    "white-hot": "",
    "black-hot": "",
    "iron": "000008 22087a 7c0a96 c42a6c e85a1e f89400 ffd030 fffff0",
    "rainbow": "100830 2038c8 1098e0 18c880 98dc28 f8c818 f05818 c81030 ffe8e8",
    "green": "000400 0c5a14 38b038 90ec78 f0ffe0",
}


def palette_table(name: str, dtype: "np.dtype[np.unsignedinteger]") -> Array:
    """COLOURS rows of blue, green and red."""
    stops = (
        np.array([list(bytes.fromhex(stop))[::-1] for stop in PALETTES[name].split() or ("000000", "ffffff")])
        / 255
    )
    table = [np.interp(np.linspace(0, 1, COLOURS), np.linspace(0, 1, len(stops)), channel) for channel in stops.T]
    return np.asarray(np.rint(np.stack(table, 1) * np.iinfo(dtype).max), dtype)
