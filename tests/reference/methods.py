"""The methods at full size, straight from their equations. Pictures are float BGR on 0..1."""

import numpy as np

from tests.reference import maps


def bright_channel(image, radius=10, mean_radius=40, weight=1.1, max_gain=16):
    value, scale = image.max(2), min(image.shape[:2]) / 360
    near, far = round(radius * scale), round(mean_radius * scale)
    closed = maps.box_min(maps.box_max(value, near), near)
    light = maps.fuse(value, closed, maps.box_mean(closed, far), weight, 1 / max_gain)
    return np.clip(image / light[..., None], 0, 1)
