"""Each stage of the meter, on a scene that goes wrong without it."""

import dataclasses
import math

import numpy as np
import pytest

from rtenhance.methods.auto.curves import curves_for, exposed, gain_for
from rtenhance.methods.auto.meter import Scene, meter
from rtenhance.methods.auto.parameters import Parameters
from rtenhance.methods.auto.tuning import TUNING, Tuning
from rtkernels.methods.auto.look import KNOTS

SPAN = 14016


def cells(mean, rows=40):
    """A map of things of many shades in one light, in levels of 255."""
    return np.random.default_rng(0).uniform(0.15, 1.85, (rows, 50)) * mean


def read(*parts, darkest=0.0, **parameters):
    luma = np.float32(np.vstack(parts) / 255)
    return meter(Scene(luma, luma, darkest / 255, 0.0), Parameters(**parameters), TUNING)


def gain(exposure):
    return math.exp(exposure.log_gain)


def becomes(level, exposure, **parameters):
    tone = curves_for(exposure, Parameters(**parameters), SPAN, TUNING)[0]
    return 255 * np.interp(level / 255 * SPAN, KNOTS, tone)


@pytest.mark.parametrize("mean", [4, 12, 40])
def test_exposure_takes_any_dark_key_to_about_the_same_level(mean):
    assert becomes(mean, read(cells(mean))) == pytest.approx(110, abs=8)


def test_the_gain_is_found_for_the_level_that_is_wanted():
    assert exposed(0.03, gain_for(0.03, 0.4, 0, 0.02), 0.02) == pytest.approx(0.4, rel=0.002)
    assert gain_for(0.5, 0.4, 0, 0.02) == 1


def test_a_lamp_counts_for_no_more_than_a_lit_wall():
    assert gain(read(cells(10), np.full((1, 50), 255))) == pytest.approx(gain(read(cells(10))), rel=0.03)


def test_bars_are_left_out():
    assert gain(read(cells(10), np.zeros((20, 50)))) == pytest.approx(gain(read(cells(10))), rel=0.03)


def test_restraint_spares_the_lit_parts_of_a_scene_with_contrast():
    even, uneven = read(cells(20)), read(cells(10, 30), cells(50, 10), shadows=0)  # of one mean
    assert gain(uneven) < 0.88 * gain(even)


def test_exposure_fades_out_towards_daylight():
    gains = [gain(read(cells(mean), shadows=0)) for mean in range(40, 110, 2)]
    assert gains[0] > 2 and gains[-1] == 1 and (np.diff(gains) <= 0).all()


def test_a_void_is_not_metered_and_becomes_black():
    exposure = read(np.full((100, 50), 2), cells(40, 20))
    assert exposure.median * 255 > 28 and becomes(2, exposure) < 14


def test_shadows_of_ordinary_size_are_no_void():
    assert read(np.full((10, 50), 2), cells(40, 30)).void == 0


def test_a_veil_becomes_black_but_a_bare_wall_is_no_veil():
    assert read(cells(10) + 30, darkest=31).black * 255 == pytest.approx(29.5, abs=1)
    assert read(cells(0.5) + 30, darkest=30).black * 255 < 3
    assert read(cells(30), darkest=4).black == 0


def test_fill_light_lifts_large_shadows_beside_lit_parts():
    lit, shadow = np.full((25, 50), 190), np.full((15, 50), 20)
    assert becomes(20, read(lit, shadow)) > 70
    assert gain(read(lit, shadow, shadows=0)) == gain(read(lit, shadow[:3])) == 1


def test_dark_paint_in_even_daylight_gets_no_fill_light():
    assert gain(read(np.full((25, 50), 190), np.full((15, 50), 85))) == 1


def test_a_subject_is_metered_alone():
    window, face = np.full((36, 50), 220), cells(20, 4)
    assert gain(read(window, face)) == 1
    assert becomes(20, read(window, face, region="0,0.9,1,1")) > 100


def test_the_shoulder_leaves_the_lit_parts_room_for_their_detail():
    exposure = read(cells(10, 30), np.full((10, 50), 180))
    assert gain(exposure) > 3 and 190 < becomes(180, exposure) < 225
    assert becomes(255, exposure) == pytest.approx(255, abs=1)


def test_no_pixel_gets_more_than_the_most_gain():
    assert becomes(4, read(cells(4)), max_gain=3) == pytest.approx(12, abs=0.1)


def test_there_are_few_constants():
    assert len(dataclasses.fields(Tuning)) < 20
