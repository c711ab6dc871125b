"""Block means and mean squares of a picture, for filters that run on a map."""

from rtkernels.jit import inline, kernel
from rtkernels.picture import Bands, Picture, empty_map, fetch_ahead, one_band, read_intensity, read_value
from rtkernels.simd import LANES, Array, evens, get, odds, put, scratch_rows, store


def moments(picture: Picture, factor: int, of_value: bool, bands: Bands = one_band) -> tuple[Array, Array]:
    """Of V = max(R, G, B), or else of the intensity (R + G + B) / 3. Neither is clipped to 0..1."""
    maps = empty_map(picture, factor), empty_map(picture, factor)
    width = maps[0].shape[1] * factor
    bands(
        len(maps[0]),
        lambda first, stop: _moments(picture, factor, of_value, scratch_rows(2, width), maps, first, stop),
    )
    return maps


@inline
def sum_cells(rows: Array, row: int, cells: int, factor: int) -> None:
    """Add up each `factor` neighbours of a scratch row, in place."""
    while factor > 1:
        factor >>= 1
        for x in range(0, cells * factor, LANES):
            left, right = get(rows, row, 2 * x), get(rows, row, 2 * x + LANES)
            put(rows, row, x, evens(left, right) + odds(left, right))


@kernel
def _moments(
    picture: Picture, factor: int, of_value: bool, rows: Array, maps: tuple[Array, Array], first: int, stop: int
) -> None:
    height, cells = picture.main.shape[0], maps[0].shape[1]
    for row in range(first, stop):
        top, bottom = row * factor, min((row + 1) * factor, height)
        for x in range(0, cells * factor, LANES):
            put(rows, 0, x, 0.0)
            put(rows, 1, x, 0.0)
        for y in range(top, bottom):
            for x in range(0, cells * factor, LANES):
                if x & LANES == 0:
                    fetch_ahead(picture, y + 3, x)
                level = read_value(picture, y, x) if of_value else read_intensity(picture, y, x)
                put(rows, 0, x, get(rows, 0, x) + level)
                put(rows, 1, x, get(rows, 1, x) + level * level)
        for index in range(2):
            sum_cells(rows, index, cells, factor)
            for x in range(0, cells, LANES):
                store(maps[index], row, x, get(rows, index, x) * (1 / (factor * (bottom - top))))
