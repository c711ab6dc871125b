"""Plain NumPy readings of the kernels of `auto`."""

import numpy as np

from rtkernels.methods.auto.look import KNOTS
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


def curves_for(exposure, span):
    levels, (gain, white, toe_share, most_gain, effect, saturation) = KNOTS / span, exposure
    toe_in, toe_out = 0.055 * toe_share, (0.03 + 0.025 / gain) * toe_share
    light = gain**2 * ((np.append(levels / white, 1) + toe_in) ** 2 - toe_in**2) / (1 + 2 * toe_in)
    coded, knee = np.sqrt(light * (1 + 2 * toe_out) + toe_out**2) - toe_out, 0.38 + 0.85 / (gain + 1)
    over = np.maximum(coded - knee, 0)
    bent = coded - over + over / (1 + over / (1 - knee) - over / over[-1])
    luma = np.minimum(bent[:-1], levels * most_gain)
    slopes = np.convolve(np.pad(np.diff(luma) / np.diff(levels), 1, "edge"), [0.5, 0.5], "valid")
    colour = np.maximum(slopes, 0.7 * luma / (levels + 0.03)) * (levels + 1e-6) / (levels + 1e-6 + 0.003 * effect)
    return luma, colour * saturation


def tone(clean, look, curves, small, factor, out):
    def on(curve, level):
        return np.interp(level, KNOTS / clean.span, curve)

    def short_of(value, limit):
        return np.maximum(1 - value * clean.span / 32767 * int(32767 / (limit * clean.span)), 0)

    luma, *chroma = pixels.unit_planes(clean)
    luma = np.maximum(luma - look.black, look.toe * np.maximum(luma, 0))
    level = pixels.at_chroma(clean, luma)
    least, most, around = (
        pixels.upsample(each, level.shape, factor >> clean.shift_y, factor >> clean.shift_x) for each in small
    )
    near = short_of(level, look.black_reach)
    u, v = (
        plane - np.clip(plane, min(tint, 0), max(tint, 0)) * near - level * cast if chroma else 0 * level
        for plane, tint, cast in zip(
            chroma or (0, 0), (look.black_u, look.black_v), (look.cast_u, look.cast_v), strict=True
        )
    )
    blue, red = 2 * (1 - clean.blue_share) * u, 2 * (1 - clean.red_share) * v
    green = -(clean.blue_share * blue + clean.red_share * red) / (1 - clean.blue_share - clean.red_share)
    high, low = np.max([blue, green, red], 0), np.min([blue, green, red], 0)
    around = np.maximum(around - look.black, 0)
    step = level - around
    contrast = 1 + look.clarity * (1 - level) * step * around / (around**2 + (step / 0.3) ** 2 + 1e-8)

    def lift(level, peak, high, least, most):
        own = np.clip(look.divisor + (level + high) * look.divisor_slope, least, most)
        return 1 / np.maximum(own, 0.08 + 0.92 * peak) if look.divisor_slope else 1

    contrast, *shared = (pixels.full_size(clean, each) for each in (contrast, high, least, most))
    storable = np.minimum(curves[0], (out.top - out.black) / out.span)
    lit = on(storable, luma * lift(luma, luma, *shared) * contrast)
    if not chroma:
        return pixels.to_levels([lit], out)
    middle = np.maximum(level + (high + low) / 2, (high - low) / 2)
    gain = lift(level, middle, high, least, most)
    gain *= on(np.minimum(curves[1], 1.7 * 2**14 / np.maximum(KNOTS, 1)).clip(0, 63), middle * gain)
    gain *= (1 - short_of((high - low) / 2, look.colour_noise / 2) ** 2) * (
        1 - short_of(level, look.colour_floor) ** 2
    )
    quads = pixels.blocks(lit, 1 << clean.shift_y, 1 << clean.shift_x)
    excess = high * gain + np.minimum(np.maximum(quads[:, 0, :, 0], quads[:, -1, :, -1]) - 1, 0)
    kept = np.clip(1 - 3 * excess * clean.span / 2**16, 0.5, 1)
    return pixels.to_levels([lit * pixels.full_size(clean, kept), u * gain * kept, v * gain * kept], out)
