"""Plain NumPy readings of the denoiser and the tone curve."""

import numpy as np

from tests.reference import pixels


def yuv_planes(picture):
    if picture.main.ndim == 2:
        return pixels.unit_planes(picture)
    blue, _, red = np.moveaxis(pixels.channels(picture), 2, 0)
    luma = pixels.luma(picture)
    return [luma, (blue - luma) / (2 - 2 * picture.blue_share), (red - luma) / (2 - 2 * picture.red_share)]


def shifted(plane, step):
    """Each pixel's neighbour in the row, with the end pixels repeated."""
    return plane[:, np.clip(np.arange(plane.shape[1]) + step, 0, plane.shape[1] - 1)]


def denoise_plane(plane, past, limits, strength, keep):
    """`strength` and `keep` are full size."""

    def blurred(before, centre, after, limit, share):
        pull = (before + after) / 2 - centre
        return centre + pull / 2 * np.maximum(share - abs(pull) / limit, 0)

    levels = [(2**level, limit) for level, limit in enumerate(limits.spatial) if limit]
    lag = sum(reach for reach, _ in levels)
    plane, strength = (np.pad(each, [(lag, lag), (0, 0)], "edge") for each in (plane, strength))
    for reach, limit in levels:
        plane = blurred(shifted(plane, -reach), plane, shifted(plane, reach), limit, strength)
        strength = strength[2 * reach :]  # a level takes its strength from the newest row read
        plane = blurred(plane[: -2 * reach], plane[reach:-reach], plane[2 * reach :], limit, strength)
    change = plane - past
    fours = pixels.blocks(change, 1, 4).sum((1, 3)).repeat(4, 1)[:, : change.shape[1]]
    motion = np.maximum(abs(fours), abs(change))
    return plane - change * np.clip(2 - 2 * motion / limits.temporal, 0, keep)


def denoise(picture, luma, chroma, strength, keep, factor, clean):
    results = []
    for index, (plane, past) in enumerate(zip(yuv_planes(picture), pixels.unit_planes(clean), strict=True)):
        down, across = (factor >> clean.shift_y, factor >> clean.shift_x) if index else (factor, factor)
        full = [
            small.repeat(down, 0).repeat(across, 1)[: len(plane), : plane.shape[1]] for small in (strength, keep)
        ]
        results.append(
            denoise_plane(plane, past, chroma if index else luma, np.maximum(full[0], index > 0), full[1])
        )
    return results


def tone(clean, curve, light, factor, out):
    luma, *chroma = pixels.unit_planes(clean)
    luma, steps = np.maximum(luma - curve.toe, np.maximum(luma, 0) / 4), (1 << clean.shift_y, 1 << clean.shift_x)

    def shared(plane):
        quads = pixels.blocks(plane, *steps)
        return (quads[:, 0, :, 0] + quads[:, -1, :, 0]) / 2

    above = np.maximum(shared(luma) - curve.colour_floor, 0)
    trust = above / (above + curve.colour_knee)
    excess = pixels.channels(clean).max(2) - pixels.luma(clean)
    excess = np.maximum(shared(excess) - curve.colour_knee / 4, 0)
    around = pixels.upsample(light, trust.shape, factor // steps[0], factor // steps[1])
    light = luma + pixels.full_size(
        clean, excess + curve.local_share * np.maximum(around - excess - shared(luma), 0)
    )
    gain = 1 / np.sqrt(curve.c0 + curve.c1 * light + curve.c2 * light**2)
    planes = [luma * gain, *(plane * (1 + (shared(gain) - 1) * trust) * curve.saturation for plane in chroma)]
    if out.main.ndim == 3:
        unit = clean._replace(main=planes[0], u=planes[1], v=planes[2], black=0, span=1, neutral=0, chroma_span=1)
        planes = [pixels.channels(unit)]
    return pixels.to_levels(planes, out)
