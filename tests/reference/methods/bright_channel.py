"""At full size, straight from the equations. Pictures are float BGR on 0..1."""

import numpy as np

from tests.reference import maps


def blend_lights(value, closed, mean, weight, least):
    def similarity(a, b):
        return 2 * a * b / (a * a + b * b)

    point, bright, wide = (
        np.maximum(each.astype(float), 1e-4) for each in (value, weight * closed, weight * mean)
    )
    weights = similarity(point, bright), similarity(bright, wide), 1 - similarity(point, wide)
    return np.maximum((weights[0] * bright + weights[1] * wide + weights[2] * point) / sum(weights), least)


def bright_channel(image, radius=10, mean_radius=40, weight=1.1, max_gain=16):
    value, scale = image.max(2), min(image.shape[:2]) / 360
    near, far = round(radius * scale), round(mean_radius * scale)
    closed = maps.box_min(maps.box_max(value, near), near)
    light = blend_lights(value, closed, maps.box_mean(closed, far), weight, 1 / max_gain)
    return np.clip(image / light[..., None], 0, 1)
