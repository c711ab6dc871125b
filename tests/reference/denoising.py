"""Plain NumPy readings of motion estimation and of the denoiser. Levels are those of 14 bits."""

import itertools

import numpy as np

from tests.reference.pixels import blocks


def shifted(plane, down, across):
    """Each pixel's neighbour, with the edges repeated."""
    rows, columns = (
        np.clip(np.arange(size) + step, 0, size - 1)
        for size, step in zip(plane.shape, (down, across), strict=True)
    )
    return plane[np.ix_(rows, columns)]


def estimate_motion(now, before, reach):
    """For each block of 16×16: a full search, and then one Lucas-Kanade step."""
    now, before = now.astype(float), before.astype(float)
    steps = list(itertools.product(range(-reach, reach + 1), repeat=2))
    costs = [blocks(abs(now - shifted(before, *step)), 16).sum((1, 3)) for step in steps]
    vectors = np.array(steps, float)[np.argmin(costs, 0)]
    for row, column in np.ndindex(vectors.shape[:2]):
        block, moved = (
            np.s_[16 * row : 16 * row + 16, 16 * column : 16 * column + 16],
            shifted(before, *vectors[row, column].astype(int)),
        )
        slopes = np.array([slope[block].ravel() for slope in np.gradient(moved)]).T
        vectors[row, column] += np.linalg.lstsq(slopes, (now - moved)[block].ravel())[0]
    return vectors


def cubic_weights(share):
    """Keys's, for four samples in a row."""
    near, far = np.array([share, 1 - share]), np.array([1 + share, 2 - share])
    near, far = (1.25 * near - 2.25) * near**2 + 1, -0.75 * (far - 1) * (far - 2) ** 2
    return far[0], *near, far[1]


def parabola_weights(share):
    bend = 0.45 * share * (1 - share)
    return -bend, 1 - share + bend, share + bend, -bend


def warp(plane, down, across, weights):
    """Across and then down, each kept between its two nearest samples."""
    plane, (dy, dx) = np.pad(plane.astype(float), 64, "edge"), (int(np.floor(down)), int(np.floor(across)))
    plane = shifted(plane, dy, dx)
    for share, (by_y, by_x) in (across - dx, (0, 1)), (down - dy, (1, 0)):
        taps = [shifted(plane, by_y * tap, by_x * tap) for tap in range(-1, 3)]
        value = np.tensordot(weights(share), taps, 1)
        plane = np.clip(value, np.minimum(*taps[1:3]), np.maximum(*taps[1:3]))
    return plane[64:-64, 64:-64]


def average(new, past, kept, noise, most_keep):
    """Of luma in whole tiles, whose past has been moved: the result, the next `keep` and the σ that is left."""
    tiles = blocks(blocks(abs(new - past), 2).mean((1, 3)), 8, 32) + 1.25  # each mean of two rounds up
    for axis in 3, 1:
        places = np.arange(tiles.shape[axis])
        tiles = (
            tiles / 2 + (tiles.take(places - 1, axis, mode="clip") + tiles.take(places + 1, axis, mode="clip")) / 4
        )
    sigma = np.minimum(noise.least + noise.slope * np.maximum(new[::2, ::2] - noise.black, 0), noise.most)
    doubt = np.clip((tiles.reshape(kept.shape) - 0.5 * sigma) / (1.7 * noise.typical), 0, 1)
    share = kept * (1 - doubt**2)
    weight = 1 - share
    own = np.clip(2 - abs(new - past) / (3 * noise.most), 0, share.repeat(2, 0).repeat(2, 1))
    left = np.maximum(sigma * (weight + share / 8) * noise.grain, noise.frozen)
    return new + own * (past - new), np.minimum(share + weight**2 - weight**3 / 2, most_keep), left


def blur(plane, sigma, levels):
    """`sigma` is of the plane's size. The blur across reads it from the row that is being finished."""
    plane, sigma = (np.pad(each.astype(float), [(20, 20), (0, 0)], "edge") for each in (plane, sigma))
    for reach, strength in (1, levels.fine), (levels.spacing, levels.middle), (4, levels.wide):
        for down, across in (0, reach), (reach, 0):
            pull = (shifted(plane, down, across) + shifted(plane, -down, -across)) / 4 - plane / 2
            limit = np.maximum(strength * shifted(sigma, -across, 0) - abs(pull) / 4 * (reach == 1), 0)
            plane = plane + np.clip(pull, -limit, limit)
    return plane[20:-20]
