import numpy as np
import pytest

import rtenhance
from tests.support import media


def enhancer(**parameters):
    return rtenhance.Enhancer("bright-channel", **parameters)


def level(value):
    return np.full((48, 64), value, np.uint8)


def test_gain_is_capped():
    assert enhancer(max_gain=3)(level(10)).max() == 30


@pytest.mark.parametrize("bits", [10, 12, 14, 16])
def test_deep_mono_gives_the_picture_that_8_bits_give(bits):
    grey = media.dark_frames(1)[0][..., 1]
    scale = (2**bits - 1) / 255
    deep = enhancer(bits=bits)(np.rint(grey * scale).astype(np.uint16))
    assert media.psnr(deep / scale, enhancer()(grey)) > 45


def test_a_small_change_is_followed_at_the_same_pace_at_any_frame_rate():
    def after_a_third_of_a_second(fps):
        stream = enhancer(fps=fps)
        stream(level(50))
        return [stream(level(46)) for _ in range(fps // 3)][-1].mean()

    settled = enhancer()(level(46)).mean()
    assert after_a_third_of_a_second(9) == pytest.approx(after_a_third_of_a_second(60), abs=1)
    assert settled - 9 < after_a_third_of_a_second(9) < settled - 3


def test_times_beat_the_frame_rate():
    stream = enhancer()
    stream(level(50), time=0)
    assert stream(level(46), time=5).mean() == enhancer()(level(46)).mean()


def test_a_lamp_that_comes_on_is_followed_at_once():
    stream, lit = enhancer(), level(20)
    stream(level(20))
    lit[10:30, 10:30] = 150
    assert abs(stream(lit).astype(int) - enhancer()(lit))[14:26, 14:26].max() <= 3
