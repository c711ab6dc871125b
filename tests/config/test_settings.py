import pytest

from rtenhance.config.settings import seconds


@pytest.mark.parametrize(
    ("spelt", "value"),
    [("90", 90), (1.5, 1.5), ("10m", 600), ("1h30m", 5400), ("500ms", 0.5), ("1:30", 90), ("01:02:03.5", 3723.5)],
)
def test_times(spelt, value):
    assert seconds(spelt) == value


@pytest.mark.parametrize("spelt", ["", "soon", "1:", "10x", "inf", True])
def test_what_is_not_a_time(spelt):
    with pytest.raises(ValueError, match="a time such as"):
        seconds(spelt)
