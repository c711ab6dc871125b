"""Plain NumPy readings of the kernels that touch full-size pictures."""

import numpy as np
from scipy import ndimage


def unit_planes(picture):
    """Each plane as floats: luma and colour channels on 0..1, chroma on -0.5..0.5."""
    main = (picture.main - np.float64(picture.black)) / picture.span
    return [main, *((plane - np.float64(picture.neutral)) / picture.chroma_span for plane in picture.planes[1:])]


def full_size(picture, chroma):
    height, width = picture.size
    return chroma.repeat(1 << picture.shift_y, 0).repeat(1 << picture.shift_x, 1)[:height, :width]


def channels(picture):
    """H×W×3 blue, green and red, not clipped."""
    main, *chroma = unit_planes(picture)
    if not chroma:
        return main if main.ndim == 3 else np.dstack([main] * 3)
    red_share, blue_share = picture.red_share, picture.blue_share
    blue = main + 2 * (1 - blue_share) * full_size(picture, chroma[0])
    red = main + 2 * (1 - red_share) * full_size(picture, chroma[1])
    return np.dstack([blue, (main - red_share * red - blue_share * blue) / (1 - red_share - blue_share), red])


def blocks(plane, down, across=None):
    """rows × down × columns × across, with the last row and column repeated to fill."""
    across = across or down
    padded = np.pad(plane, [(0, -plane.shape[0] % down), (0, -plane.shape[1] % across)], "edge")
    return padded.reshape(-1, down, padded.shape[1] // across, across)


def shrink_max(picture, factor):
    return blocks(channels(picture).max(2), factor).max((1, 3)).clip(0, 1)


def upsample(small, shape, down, across):
    rows, columns = np.meshgrid(
        (np.arange(shape[0]) + 0.5) / down - 0.5, (np.arange(shape[1]) + 0.5) / across - 0.5, indexing="ij"
    )
    return ndimage.map_coordinates(small.astype(float), [rows, columns], order=1, mode="nearest")


def to_levels(planes, out):
    main, *chroma = planes
    levels = [main * out.span + out.black, *(plane * out.chroma_span + out.neutral for plane in chroma)]
    return [plane.clip(0, out.top) for plane in levels]


def divide(picture, light, factor, out):
    main, *chroma = unit_planes(picture)
    full = upsample(light, main.shape, factor, factor)
    steps = factor >> picture.shift_y, factor >> picture.shift_x
    planes = [plane / upsample(light, plane.shape, *steps) for plane in chroma]
    return to_levels([main / (full[..., None] if main.ndim == 3 else full), *planes], out)
