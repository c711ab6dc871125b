from fractions import Fraction

import pytest

from rtenhance.sources.files.timeline import Timeline, TrackClock


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([0, 40, 50, 55, 200], [0, 40, 50, 55, 200]),
        ([0, 0, None, 40, 39, 160, 200], [0, 40, 80, 100, 140, 160, 200]),
        ([None, None, None], [0, 40, 80]),
        ([0, 40, 9_000_000, 120, 160], [0, 40, 80, 120, 160]),
        ([0, 40, 60_000, 60_040], [0, 40, 60_000, 60_040]),
        ([0, 5000, 5040, 0, 40], [0, 5000, 5040, 5080, 5120]),
    ],
    ids=["variable", "repeated and backwards", "missing", "stray", "gap", "reset"],
)
def test_repairs(stamps, expected):
    clock, seconds = (
        TrackClock(Timeline(Fraction(0))),
        [None if stamp is None else Fraction(stamp, 1000) for stamp in stamps],
    )
    assert [
        1000 * clock.place(stamp, Fraction(1, 25), following)
        for stamp, following in zip(seconds, [*seconds[1:], None], strict=True)
    ] == expected
