import numpy as np
import pytest

from rtenhance.sources.live.clock import LiveClock


def simulate(rng, seconds, picture, sound, fps=25.0, sound_rate=12.5, delay=lambda moment: 0.0):
    """`picture` and `sound` give the stamp of a true time. Returns each track's true times and placed ones."""
    clock, tracks = LiveClock(), [np.arange(0, seconds, 1 / fps), np.arange(0.01, seconds, 1 / sound_rate)]
    events, placed, arrived = (
        sorted((moment, track) for track in (0, 1) for moment in tracks[track].tolist()),
        ([], []),
        0.0,
    )
    for (moment, track), jitter in zip(events, rng.exponential(0.008, len(events)).tolist(), strict=True):
        arrived = max(arrived, 50 + moment + jitter + delay(moment))
        placed[track].append(
            clock.place_sound(0, sound(moment), arrived) if track else clock.place(picture(moment), arrived)
        )
    return tracks, [np.array(each) for each in placed]


def true(moment):
    return 900 + moment


QUIRKS = {
    "slow": lambda moment: 900 + 0.84 * moment,
    "fast": lambda moment: 900 + 1.19 * moment,
    "crystal": lambda moment: 900 + 1.001 * moment,
    **{
        f"step {step}": lambda moment, step=step: 900 + moment + step * (moment > 20)
        for step in (-3, -0.2, 0.3, 3, -800, 1e5)
    },
}


@pytest.mark.parametrize("track", [0, 1], ids=["picture", "sound"])
@pytest.mark.parametrize("quirk", QUIRKS)
def test_time_stays_true_and_sound_in_step(quirk, track, rng):
    stamps = [QUIRKS[quirk], true][:: 1 - 2 * track]
    (picture_times, sound_times), (pictures, sounds) = simulate(rng, 60, *stamps)
    apart = np.interp(sound_times, picture_times, pictures) - sounds
    assert abs(apart[sound_times > 4]).max() < 0.1 and abs(apart).max() < 0.3
    assert abs(pictures - picture_times)[100:].max() < 0.1 and np.diff(pictures).min() > 0.02


def test_a_day_of_drift_and_steps(rng):
    def picture(moment):
        return 0.97 * moment - 3 * (moment // 3600)

    (times, sound_times), (pictures, sounds) = simulate(rng, 86_400, picture, lambda moment: 1.0002 * moment, 2, 2)
    assert abs(pictures - times)[60:].max() < 0.1 and abs(sounds - sound_times).max() < 0.1


@pytest.mark.parametrize(
    "delay",
    [lambda moment: max(1.5 - moment, 0), lambda moment: (23 - moment) * (20 < moment < 23)],
    ids=["first", "stall"],
)
def test_a_backlog_keeps_its_pace(delay, rng):
    (times, sound_times), (pictures, sounds) = simulate(rng, 40, true, true, delay=delay)
    assert abs(pictures - times).max() < 0.1 and abs(sounds - sound_times).max() < 0.1
    assert abs(np.diff(pictures) - 0.04).max() < 0.01


def test_frames_without_stamps_take_their_arrival():
    clock = LiveClock()
    assert [clock.place(None, arrived) for arrived in (7, 8, 8, 12)] == pytest.approx([0, 1, 1.001, 5])
