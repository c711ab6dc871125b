"""OpenCV's CLAHE: each tile's histogram of luma is clipped and equalised, and the tiles' curves are blended."""

from dataclasses import dataclass

import numpy as np

from rtenhance.config.settings import setting
from rtenhance.methods.shared.base import DenoiseFirst, copy_picture, denoise_setting
from rtenhance.system.opencv import load_opencv
from rtkernels.pixels.picture import Picture


@dataclass(frozen=True)
class Parameters:
    clip_limit: float = setting(2.0, "The most that contrast is multiplied by, roughly.", 1, 40)
    tiles: int = setting(8, "Tiles on each side.", 1, 32)
    denoise: float = denoise_setting()


class Clahe(DenoiseFirst[Parameters]):
    """Baseline: OpenCV's contrast-limited adaptive histogram equalisation, on 8-bit luma."""

    parameters_type = Parameters
    strength = "clip_limit"

    def start(self, picture: Picture) -> None:
        self._cv2 = load_opencv("clahe")
        self._clahe = self._cv2.createCLAHE(self.parameters.clip_limit, (self.parameters.tiles,) * 2)
        self._bytes, self._luma = Picture(np.empty(picture.main.shape, np.uint8)), np.empty(picture.size, np.uint8)

    def enhance(self, picture: Picture, out: Picture, elapsed: float) -> None:
        cv2, pixels, luma = self._cv2, self._bytes.main, self._luma
        if picture.u is not None:
            copy_picture(picture, out)  # for its chroma
        copy_picture(picture._replace(u=None, v=None, shift_x=0, shift_y=0), self._bytes)
        if pixels.ndim == 2:
            self._clahe.apply(pixels, pixels)
        else:
            rgb = picture.red_share < picture.blue_share
            cv2.cvtColor(pixels, cv2.COLOR_RGB2YCrCb if rgb else cv2.COLOR_BGR2YCrCb, pixels)
            cv2.insertChannel(self._clahe.apply(cv2.extractChannel(pixels, 0, luma), luma), pixels, 0)
            cv2.cvtColor(pixels, cv2.COLOR_YCrCb2RGB if rgb else cv2.COLOR_YCrCb2BGR, pixels)
        copy_picture(self._bytes, out._replace(u=None, v=None, shift_x=0, shift_y=0))
