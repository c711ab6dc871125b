"""How the window and the browser page watch and steer the run that feeds them."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol


class Steering(Protocol):
    """Safe to use from any thread."""

    def state(self) -> dict[str, Any]:
        """The report's fields so far, and what else the page shows; `suited` lists the methods for this source."""

    def histogram(self, stage: str, bounds: Sequence[float]) -> tuple[list[int], float]:
        """How many frames took no more than each bound, and the sum; all in milliseconds."""

    def catalogue(self) -> dict[str, Any]:
        """Each method's `summary`, `parameters`, and the one of them that is its `strength`."""

    def configure(self, method: str, parameters: Mapping[str, Any]) -> None:
        """Switch over once the kernels are ready, which can take seconds. Raises UsageError."""

    def as_pipeline_file(self) -> str: ...

    def stop(self) -> None: ...

    def wait_for_stop(self) -> None: ...
