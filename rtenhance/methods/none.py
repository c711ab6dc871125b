from dataclasses import dataclass

import numpy as np

from rtenhance.methods.base import Method
from rtkernels.picture import Picture


@dataclass(frozen=True)
class Parameters:
    pass


class Unchanged(Method[Parameters]):
    """Copies the picture: for converting, recording, or timing the rest of the pipeline."""

    parameters_type = Parameters

    def start(self) -> None:
        pass

    def apply(self, picture: Picture, out: Picture, elapsed: float) -> None:
        for source, target in zip(picture.planes, out.planes, strict=True):
            np.copyto(target, source)
