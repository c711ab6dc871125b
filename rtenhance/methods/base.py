"""What every method is."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, TypeVar

from rtenhance.settings import setting
from rtkernels.picture import Bands, Picture

P = TypeVar("P")


def smoothing_setting(default: float) -> Any:
    return setting(default, "Seconds over which the light estimate is steadied; 0 is off.", 0, 60)


class Method(ABC, Generic[P]):
    """The state of one method on one run of like frames. The docstring's first line is shown to users."""

    parameters_type: ClassVar[Any]

    def __init__(self, parameters: P, size: tuple[int, int], bands: Bands) -> None:
        self.parameters, self.bands = parameters, bands
        self.shorter_side = min(size)
        self.factor = map_factor(size)
        self.start()

    @abstractmethod
    def start(self) -> None:
        """Set up the state that is carried from frame to frame."""

    @abstractmethod
    def apply(self, picture: Picture, out: Picture, elapsed: float) -> None:
        """Fill `out`, which has the layout of `picture` but may differ in depth."""

    def cells(self, pixels: float, at_side: int = 360) -> int:
        """A radius in map cells, from one in pixels of a picture whose shorter side is `at_side`."""
        return max(1, round(pixels * self.shorter_side / at_side / self.factor))


def map_factor(size: tuple[int, int]) -> int:
    """The power of two that leaves 90 to 179 cells on the shorter side; never less than 2."""
    return 1 << max(1, (min(size) // 90).bit_length() - 1)
