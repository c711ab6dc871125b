"""Which tiles of a frame need work. A *tile map* has one byte for each tile."""

import numpy as np

from rtkernels.pixels.clean import TILE_HEIGHT, TILE_WIDTH, Plane, bits_of
from rtkernels.pixels.picture import Bands, Picture
from rtkernels.pixels.warp import Flow, vector_at
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import MARGIN, get, prefetch, put, scratch_rows, words

TURNS = 4
_RESTING = 255  # in place of a count of repeats


def tile_map(size: tuple[int, int], value: int = 0) -> Array:
    return np.full((-(-size[0] // TILE_HEIGHT), -(-size[1] // TILE_WIDTH)), value, np.uint8)


def count_repeats(picture: Picture, last: tuple[Array, ...], repeats: Array, bands: Bands) -> None:
    """Counts the frames in which each tile has equalled that of the planes `last`, which it brings up to date."""
    planes, shifts = picture.planes, (picture.shift_x, picture.shift_y)

    def work(first: int, stop: int) -> None:
        _count_repeats(planes, last, shifts, repeats, scratch_rows(1, picture.size[1], np.int16), first, stop)

    bands(len(repeats), work)


def steps_due(picture: Picture, average: tuple[Plane, ...], repeats: Array, frame: int, near_enough: int) -> Array:
    """A tile map for `average`. A tile that repeats takes turns until it is `near_enough` in every sample."""
    steps = np.empty_like(repeats)
    _steps_due(picture.planes, bits_of(picture), average, repeats, frame, near_enough, steps)
    return steps


def take_moving(steps: Array, flow: Flow) -> tuple[Array, bool]:
    """Moves the tiles that have any motion from `steps` into a new tile map, and says whether there are any."""
    moving = np.zeros_like(steps)
    return moving, _take_moving(steps, flow, moving)


def copy_tiles(sources: tuple[Plane, ...], targets: tuple[Plane, ...], chosen: Array) -> None:
    _copy_tiles(sources, targets, chosen)


@kernel
def _count_repeats(
    planes: tuple[Array, ...],
    last: tuple[Array, ...],
    shifts: tuple[int, int],
    repeats: Array,
    differences: Array,
    first: int,
    stop: int,
) -> None:
    for row in range(first, stop):
        for column in range(repeats.shape[1]):
            repeats[row, column] += repeats[row, column] < TURNS
        for index in range(len(planes)):
            new, old, shift_x, shift_y = (
                planes[index],
                last[index],
                shifts[0] * (index > 0),
                shifts[1] * (index > 0),
            )
            height, columns = TILE_HEIGHT >> shift_y, range(0, new.shape[1], words.LANES)
            rows = range(row * height, min((row + 1) * height, len(new)))
            for x in columns:
                put(differences, 0, x, 0)
            for y in rows:
                for x in columns:
                    prefetch(new, y + 4, x)
                    prefetch(old, y + 4, x)
                    change = words.load(new, y, x) - words.load(old, y, x)
                    put(differences, 0, x, words.larger(get(differences, 0, x), change))
            for x in columns:
                if words.nonzero_lanes(get(differences, 0, x)):
                    repeats[row, (x << shift_x) // TILE_WIDTH] = 0
                    for y in rows:
                        words.store(old, y, x, words.load(new, y, x))


@inline
def _is_behind(source: Array, bits: int, average: Plane, row: int, column: int, near_enough: int) -> bool:
    height, width, worst = TILE_HEIGHT >> average.shift_y, TILE_WIDTH >> average.shift_x, words.splat(0)
    for y in range(row * height, min((row + 1) * height, average.height)):
        for x in range(column * width, min((column + 1) * width, average.width), words.LANES):
            worst = words.larger(
                worst, words.magnitude(words.load_scaled(source, y, x, bits) - get(average.rows, y, x))
            )
    return words.nonzero_lanes(words.shortfall(worst, near_enough)) != 0  # type: ignore[no-any-return]


@kernel
def _steps_due(
    sources: tuple[Array, ...],
    bits: int,
    average: tuple[Plane, ...],
    repeats: Array,
    frame: int,
    near_enough: int,
    steps: Array,
) -> None:
    for row in range(steps.shape[0]):
        for column in range(steps.shape[1]):
            count, is_behind = repeats[row, column], False
            # Neighbouring rows share a turn, since the blur starts afresh above each piece of work.
            if 0 < count < _RESTING and (row // 4 + frame) % TURNS == 0:
                for index in range(len(sources)):
                    is_behind = is_behind or _is_behind(
                        sources[index], bits, average[index], row, column, near_enough
                    )
                repeats[row, column] = count if is_behind else _RESTING
            steps[row, column] = 1 + count // 2 if is_behind else count == 0


@kernel
def _take_moving(steps: Array, flow: Flow, moving: Array) -> bool:
    found = False
    for row in range(steps.shape[0]):
        for column in range(steps.shape[1]):
            for x in range(column * TILE_WIDTH, (column + 1) * TILE_WIDTH, 16 * flow.scale):
                if steps[row, column] and vector_at(flow, row * TILE_HEIGHT, x) != (0.0, 0.0):
                    moving[row, column], steps[row, column], found = steps[row, column], 0, True
    return found


@kernel
def _copy_tiles(sources: tuple[Plane, ...], targets: tuple[Plane, ...], chosen: Array) -> None:
    for index in range(len(sources)):
        source, target = sources[index], targets[index].rows
        height, width = TILE_HEIGHT >> source.shift_y, TILE_WIDTH >> source.shift_x
        for row in range(chosen.shape[0]):
            for column in range(chosen.shape[1]):
                if chosen[row, column]:
                    # The outermost tiles take the margins along.
                    left = column * width if column else -MARGIN
                    right = (column + 1) * width if column + 1 < chosen.shape[1] else source.width + MARGIN
                    for y in range(row * height, (row + 1) * height):
                        for x in range(left, right, words.LANES):
                            put(target, y, x, get(source.rows, y, x))
