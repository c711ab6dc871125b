"""Box filters of maps, at a cost that does not depend on the radius. Windows end at the border."""

from rtkernels.maps.columns import Maps, both_ways, write_strip
from rtkernels.runtime.jit import inline, kernel
from rtkernels.runtime.types import Array
from rtkernels.simd import LANES, get, load, maximum, put, splat


def box_max(source: Array, radius: int) -> Array:
    return both_ways(_extremes, source, 3, radius, 1.0)


def box_min(source: Array, radius: int) -> Array:
    return both_ways(_extremes, source, 3, radius, -1.0)


def box_mean(source: Array, radius: int) -> Array:
    return both_ways(_means, source, 1, radius)


_PREFIX, _SUFFIX, _RESULT = range(3)


@inline
def _extreme_pass(source: Array, strips: Array, out: Array, radius: int, sign: float) -> None:
    """Van Herk and Gil-Werman: a window is the end of one block of its length and the start of the next."""
    height, window = source.shape[0], 2 * radius + 1
    last_block = (height - 1) // window * window
    for x in range(0, source.shape[1], LANES):
        for start in range(0, height, window):
            end = min(start + window, height) - 1
            forward, backward = splat(-1e30), splat(-1e30)
            for step in range(end - start + 1):
                forward = maximum(forward, load(source, start + step, x) * sign)
                backward = maximum(backward, load(source, end - step, x) * sign)
                put(strips, _PREFIX, (start + step) * LANES, forward)
                put(strips, _SUFFIX, (end - step) * LANES, backward)
        for y in range(height):
            low, high = y - radius, min(y + radius, height - 1)
            if low <= 0:
                best = get(strips, _PREFIX, high * LANES)
            elif low >= last_block:
                best = get(strips, _SUFFIX, low * LANES)
            else:
                best = maximum(get(strips, _SUFFIX, low * LANES), get(strips, _PREFIX, high * LANES))
            put(strips, _RESULT, y * LANES, best * sign)
        write_strip(out, x, strips, _RESULT)


@inline
def _mean_pass(source: Array, strips: Array, out: Array, radius: int) -> None:
    height = source.shape[0]
    for x in range(0, source.shape[1], LANES):
        running, count = splat(0.0), min(radius, height)
        for y in range(count):
            running += load(source, y, x)
        for y in range(height):
            if y + radius < height:
                running += load(source, y + radius, x)
                count += 1
            if y > radius:
                running -= load(source, y - radius - 1, x)
                count -= 1
            put(strips, 0, y * LANES, running * (1 / count))
        write_strip(out, x, strips, 0)


@kernel
def _extremes(maps: Maps, strips: Array, radius: int, sign: float) -> None:
    for index in range(2):
        _extreme_pass(maps[index], strips, maps[index + 1], radius, sign)


@kernel
def _means(maps: Maps, strips: Array, radius: int) -> None:
    for index in range(2):
        _mean_pass(maps[index], strips, maps[index + 1], radius)
