import numpy as np
import pytest

import rtenhance
from rtenhance import metrics
from tests.reference.methods.published import BY_NAME
from tests.support import media

FOUR = "perceived-reflectance", "guided-msr", "adaptive-light", "color-fusion"


@pytest.mark.parametrize("method", BY_NAME)
def test_the_fast_path_is_close_to_the_equations(method, rng):
    image = media.shoot(media.scene(271, 363, 30) * np.linspace(0.3, 2.5, 271)[:, None, None], rng, 1)
    least = {"bright-channel": 24, "adaptive-light": 28, "guided-msr": 32}.get(method, 40)
    assert media.psnr(rtenhance.enhance(image, method), BY_NAME[method](image / 255) * 255) > least


@pytest.mark.parametrize("method", [*FOUR, "ssr"])
def test_smoothing_steadies_the_picture_around_a_blinking_light(method):
    plain = media.scene(192, 256, 25).astype(np.uint8)
    lamp = plain.copy()
    lamp[20:60, 20:60] += 12

    def flicker(smoothing):
        enhancer = rtenhance.Enhancer(method, smoothing=smoothing)
        results = [enhancer(lamp if index % 2 else plain) for index in range(20)]
        return metrics.flicker(result[66:110, 20:100] for result in results[10:])

    assert flicker(1) < flicker(0) / 2


@pytest.mark.parametrize("method", FOUR)
def test_mono_and_deep_frames_give_the_same_picture(method):
    grey = media.dark_frames(1)[0][..., 1]
    expected = rtenhance.enhance(np.dstack([grey] * 3), method)[..., 1]
    assert media.psnr(rtenhance.enhance(grey, method), expected) > 50
    assert media.psnr(rtenhance.enhance(grey * np.uint16(257), method) / 257, expected) > 50
