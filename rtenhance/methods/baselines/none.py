"""out = picture"""

from dataclasses import dataclass

from rtenhance.methods.shared.base import DenoiseFirst, copy_picture, denoise_setting
from rtkernels.pixels.picture import Picture


@dataclass(frozen=True)
class Parameters:
    denoise: float = denoise_setting()


class Unchanged(DenoiseFirst[Parameters]):
    """Copies the picture: for converting, recording, or denoising alone."""

    parameters_type = Parameters

    def start(self, picture: Picture) -> None:
        pass

    def enhance(self, picture: Picture, out: Picture, elapsed: float) -> None:
        copy_picture(picture, out)
