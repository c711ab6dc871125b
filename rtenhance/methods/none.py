from dataclasses import dataclass

from rtenhance.methods.base import Method, copy_picture, denoise_setting
from rtkernels.picture import Picture


@dataclass(frozen=True)
class Parameters:
    denoise: float = denoise_setting()


class Unchanged(Method[Parameters]):
    """Copies the picture: for converting, recording, or denoising alone."""

    parameters_type = Parameters

    def start(self, picture: Picture) -> None:
        pass

    def apply(self, picture: Picture, out: Picture, elapsed: float) -> None:
        copy_picture(picture, out)
