"""The infrared method, on simulated sensors with known targets and faults."""

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rtenhance
from tests.support import media
from tests.support.media import sensor_frame as shoot

SCENE = media.thermal_scene()
ROWS, COLUMNS = np.mgrid[:128, :160]


def play(frames, **parameters):
    enhancer = rtenhance.Enhancer("infrared", **parameters)
    return np.array([enhancer(frame) for frame in frames], float)


def test_auto_means_infrared_on_deep_mono(rng):
    frame = shoot(SCENE, rng)
    result = rtenhance.enhance(frame)
    assert result.dtype == np.uint8 and result.std() > 45 and result.min() > 0 and result.max() < 255
    assert_array_equal(result, rtenhance.enhance(frame, "infrared"))
    assert rtenhance.enhance(frame, palette="iron").shape == (128, 160, 3)
    with pytest.raises(rtenhance.UsageError, match="auto means infrared"):
        rtenhance.enhance(frame, strength=0.5)


def test_depth_and_palettes(rng):
    frame = shoot(SCENE, rng)
    grey, deep = rtenhance.enhance(frame), rtenhance.enhance(frame, depth=16)
    assert deep.dtype == np.uint16 and abs(deep / 257 - grey).max() <= 0.51 and len(np.unique(deep)) > 1000
    assert abs(255 - rtenhance.enhance(frame, palette="black-hot").astype(int) - grey).max() <= 1
    iron = rtenhance.enhance(av.VideoFrame.from_ndarray(frame, "gray16le"), palette="iron").to_ndarray()
    assert np.corrcoef(iron.sum(2).ravel(), grey.ravel())[0, 1] > 0.95 and np.ptp(iron, axis=2).mean() > 80


def test_where_the_bits_lie_changes_nothing(rng):
    frames = [shoot(SCENE, rng) for _ in range(8)]
    assert abs(play(frames) - play(frame << 2 for frame in frames)).max() <= 1


def test_a_uniform_frame_stays_uniform(rng):
    assert np.ptp(rtenhance.enhance(np.full((128, 160), 7000, np.uint16))) == 0
    assert play(shoot(np.full((128, 160), 7000), rng) for _ in range(5))[-1].std() < 3


@pytest.mark.parametrize("width", [0.8, 0.01], ids=["two pixels", "one pixel"])
@pytest.mark.parametrize("height", [40, 200, 3000])
def test_a_tracked_point_target_is_kept(rng, width, height):
    sky = 6000 + height * np.exp(-((ROWS - 64) ** 2 + (COLUMNS - 80) ** 2) / (2 * width**2))
    results = play(shoot(sky, rng) for _ in range(40))[20:]
    around = results[:, 50:78, 100:140]
    assert (results[:, 64, 80].min() - around.mean()) / around.std() > 7 and results.max() < 255
    assert height > 40 or (results[:, 64, 80].mean() - around.mean()) / around.std() > 0.9 * height / 4


@pytest.mark.parametrize(("value", "frames"), [(0, 1), (16383, 1), (9000, 12)])
def test_stuck_pixels_and_pairs_are_repaired(rng, value, frames):
    clean = [shoot(SCENE, rng) for _ in range(frames)]
    places, stuck = ([0, 40, 70, 70, 127], [0, 41, 100, 101, 88]), [frame.copy() for frame in clean]
    for frame in stuck:
        frame[places] = value
    assert abs(play(stuck)[-1] - play(clean)[-1])[places].max() < 25
    assert abs(play(stuck, repair=False)[-1] - play(clean)[-1])[places].max() > 60


def test_the_shutter_brings_no_flash_and_teaches_nothing(rng):
    scene = SCENE.copy()
    scene[40, 40] += 300
    before = [shoot(scene, rng) for _ in range(10)]
    results = play([*before, *before[-1:] * 50, *(shoot(scene + 400, rng) for _ in range(10))])
    assert abs(np.diff(results.mean((1, 2)))).max() < 1
    assert (results[:, 40, 40] - results[:, 40, 43]).min() > 30


def test_column_stripes_go_and_a_post_stays(rng):
    scene = SCENE.copy()
    scene[20:100, 50:52] += 80
    stripes, truth = rng.normal(0, 10, 160), play(shoot(scene, rng) for _ in range(30))[-1]
    kept, removed = (
        play((shoot(scene + stripes, rng) for _ in range(30)), destripe=on)[-1] for on in (False, True)
    )
    assert np.diff((removed - truth).mean(0)).std() < np.diff((kept - truth).mean(0)).std() / 2
    assert (removed - play([shoot(SCENE, rng)])[0])[30:90, 50:52].mean() > 25


def test_shading_is_evened_out(rng):
    vignetted = shoot(SCENE - 0.06 * ((ROWS - 64) ** 2 + (COLUMNS - 80) ** 2), rng)
    falls = [
        (result[44:84, 60:100].mean() - result[:, :20].mean())
        for result in (rtenhance.enhance(vignetted, shading=amount) for amount in (0, 1))
    ]
    assert falls[1] < 0.7 * falls[0]


def test_something_hot_does_not_pump_the_gain(rng):
    hot = SCENE.copy()
    hot[5:25, 5:25] += 4000
    far_side = play(shoot(SCENE if index < 10 else hot, rng) for index in range(70))[:, :, 80:]
    assert np.ptp(far_side.mean((1, 2))) < 6 and far_side[-1].std() > 0.9 * far_side[0].std()


def test_lock_and_range_fix_the_mapping(rng):
    frames = [shoot(SCENE + 10 * index, rng) for index in range(20)]
    free, locked = (play(frames, lock=lock).mean((1, 2)) for lock in (False, True))
    assert abs(free[-1] - free[0]) < 5 and locked[-1] > locked[0] + 40
    for counts, grey in (6200, 51), (6500, 127.5), (6900, 229.5):
        assert rtenhance.enhance(np.full((40, 40), counts, np.uint16), range="6000:7000").mean() == pytest.approx(
            grey, abs=1
        )


def test_only_the_region_is_metered(rng):
    scene = SCENE + 3000 * (ROWS > 90)
    whole, upper = (
        rtenhance.enhance(shoot(scene, rng), region=region)[:64].std() for region in ("0,0,1,1", (0, 0, 1, 0.6))
    )
    assert upper > 1.4 * whole


def test_a_sensor_without_stripes_is_given_none(rng):
    frame = shoot(SCENE, rng)
    assert abs(play([frame]) - play([frame], destripe=False)).mean() < 0.3
