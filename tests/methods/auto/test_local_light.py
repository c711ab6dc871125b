"""Each part of the picture is lit by its own light."""

import numpy as np
import pytest
from scipy import ndimage

import rtenhance
from tests.methods.auto.test_auto import play
from tests.support.media import scene, shoot


def texture(picture):
    grey = picture.mean(2) if picture.ndim == 3 else picture.astype(float)
    return (grey - ndimage.gaussian_filter(grey, 3))[8:-8, 8:-8].std()


def backlit(rng):
    """An oval face in front of a bright window, and where it is."""
    down, across = np.ogrid[:360, :480]
    face = ((down - 190) / 90) ** 2 + ((across - 240) / 65) ** 2 < 1
    return shoot(np.where(face[..., None], scene(360, 480, 22, seed=1), scene(360, 480, 165)), rng, 1), face


def test_a_shop_front_keeps_its_texture_while_the_street_is_brought_up(rng):
    street, shop = scene(360, 480, 10), np.s_[60:200, 260:440]
    street[shop] = scene(140, 180, 150, seed=1)
    result = rtenhance.enhance(frame := shoot(street, rng, 1))
    assert result[220:].mean() > 60 and (result[shop] >= 250).mean() < 0.01
    assert texture(result[shop]) > 0.7 * texture(frame[shop])


def test_a_plate_under_headlights_stays_readable(rng):
    street = scene(360, 480, 10)
    street[150:200, 160:320] = 200
    figures = np.zeros((360, 480), bool)
    figures[160:190, 175:305] = np.arange(130) // 5 % 3 == 0
    street[figures] = 90
    result = rtenhance.enhance(shoot(street, rng, 1)).mean(2)
    assert result[160:190, 175:305][~figures[160:190, 175:305]].mean() - result[figures].mean() > 70


@pytest.mark.parametrize("region", ["0.36,0.27,0.64,0.78", "0.4,0.4,0.6,0.7"])
def test_a_subject_is_brought_up_along_its_own_outline(region, rng):
    frame, face = backlit(rng)
    plain, result = rtenhance.enhance(frame), rtenhance.enhance(frame, region=region)
    assert plain[face].mean() < 40 < 85 < result[face].mean()
    assert texture(result[:, :150]) > 0.75 * texture(frame[:, :150])
    # The box's corners hold window, and the face sticks out of the smaller box.
    gains, rim = result.mean(2) / frame.mean(2), ~ndimage.binary_erosion(face, iterations=10) & face
    assert gains[rim].mean() == pytest.approx(gains[face & ~rim].mean(), rel=0.2)
    assert gains[100:112, 175:190].mean() == pytest.approx(gains[20:60, 175:190].mean(), rel=0.15)


def test_the_gain_does_not_breathe_around_a_walker(rng):
    def frame(left):
        image = np.full((360, 480), 18.0)
        image[:60] = 170
        image[160:300, left : left + 40] = 6
        return shoot(image, rng, 1)

    walls = play(frame(100 + 6 * index) for index in range(30))[10:, 170:290].mean(1)
    for index, wall in enumerate(walls, 10):
        beside = np.r_[wall[70 + 6 * index : 94 + 6 * index], wall[146 + 6 * index : 170 + 6 * index]]
        assert abs(beside - wall[:40].mean()).max() < 3
