"""Plain NumPy readings of the kernels of `auto`."""

import numpy as np

from rtkernels.methods.auto.tone import KNOTS
from tests.reference import maps, pixels


def spots(picture):
    (height, width), luma = picture.size, pixels.luma(picture)
    blue, _, red = np.moveaxis(pixels.channels(picture), 2, 0)
    planes = np.array(
        [luma, (blue - luma) / (2 - 2 * picture.blue_share), (red - luma) / (2 - 2 * picture.red_share)]
    )
    planes = np.pad(planes, [(0, 0), (0, 4), (0, 16)], "edge")
    down, across = min(32, -(-height // 4)), min(12, -(-width // 16))
    corners = [
        (row * height // down, column * width // across // 2 * 2) for row, column in np.ndindex(down, across)
    ]
    return np.transpose(
        [
            planes[:, y : y + 4, x + step : x + step + 4].mean((1, 2))
            for y, x in corners
            for step in range(0, 16, 4)
        ]
    )


def divisor_bounds(light, look):
    low, high = (
        np.clip(look.divisor + (extreme(light, 1) - look.black) * look.divisor_slope, look.divisor, 1)
        for extreme in (maps.box_min, maps.box_max)
    )
    inward = (high - low) / 2 / (1 + ((high - low) / (0.35 * low)) ** 4)
    return low + inward, high - inward


def curve(values, level):
    """It goes on straight after its last knot."""
    slope = (values[-1] - values[-2]) / (KNOTS[-1] - KNOTS[-2])
    return np.interp(level, KNOTS, values) + slope * np.maximum(level - KNOTS[-1], 0)


def tone(clean, look, curves, small, factor, out):
    luma, *chroma = pixels.unit_planes(clean)
    luma = np.maximum(luma - look.black, look.toe * np.maximum(luma, 0))
    level = pixels.at_chroma(clean, luma)
    least, most, around = (
        pixels.upsample(each, level.shape, factor >> clean.shift_y, factor >> clean.shift_x) for each in small
    )
    near = np.maximum(1 - level / look.black_reach, 0)
    u, v = (
        plane - np.clip(plane, min(tint, 0), max(tint, 0)) * near - level * cast if chroma else 0 * level
        for plane, tint, cast in zip(
            chroma or (0, 0), (look.black_u, look.black_v), (look.cast_u, look.cast_v), strict=True
        )
    )
    blue, red = 2 * (1 - clean.blue_share) * u, 2 * (1 - clean.red_share) * v
    green = -(clean.blue_share * blue + clean.red_share * red) / (1 - clean.blue_share - clean.red_share)
    high, low = np.max([blue, green, red], 0), np.min([blue, green, red], 0)
    step = level - around
    contrast = 1 + look.clarity * (1 - level) * step * around / (around**2 + (step / 0.3) ** 2 + 1e-8)

    def gain(level, contrast, high, least, most):
        own = np.clip(look.divisor + (level + high) * look.divisor_slope, least, most)
        return contrast / np.maximum(own, 0.08 + 0.92 * level) if look.divisor_slope else contrast

    shared = contrast, high, least, most
    lit = curve(curves[0], luma * gain(luma, *(pixels.full_size(clean, each) for each in shared)))
    if not chroma:
        return pixels.to_levels([lit], out)
    spread, gained = np.maximum(high - low, 1e-6), gain(level, *shared)
    trusted = gained * spread**2 / (spread**2 + look.colour_noise**2) * level / (level + look.colour_floor + 1e-6)
    brightest, darkest = (
        curve(curves[1], np.clip(level * gained + each * trusted, 0, KNOTS[-1])) for each in (high, low)
    )
    colour = (brightest - darkest) / spread * look.saturation
    quads = pixels.blocks(lit, 1 << clean.shift_y, 1 << clean.shift_x)
    peak = np.maximum(quads[:, 0, :, 0], quads[:, -1, :, -1])
    kept = np.clip(1 - 0.5 * (high * colour + np.minimum(peak - 1, 0)) / (peak + 1e-6), 0.5, 1)
    return pixels.to_levels([lit * pixels.full_size(clean, kept), u * colour * kept, v * colour * kept], out)
