"""The clean picture of any input: BGR is unpacked for the denoiser, and packed again after it."""

from rtenhance.methods.shared.denoiser import Denoiser
from rtenhance.methods.shared.noise import Texture
from rtkernels.pixels.blur import Blurring, Levels
from rtkernels.pixels.clean import Clean, deepen
from rtkernels.pixels.packed import planar_like, unpack
from rtkernels.pixels.picture import Bands, Picture
from rtkernels.runtime.types import Array


class PictureDenoiser:
    """Takes its memory when it is first used."""

    def __init__(self, bands: Bands) -> None:
        self._bands = bands
        self._denoiser: Denoiser | None = None
        self.unpacked: dict[bool, Clean] = {}  # by whether it is denoised

    def forget(self) -> None:
        if self._denoiser:
            self._denoiser.forget()

    @property
    def changed(self) -> Array | None:
        """As `Denoiser.changed`."""
        return self._denoiser.changed if self._denoiser else None

    def update(self, picture: Picture, texture: Texture, amount: float, gain: float, elapsed: float) -> Picture:
        clean, blurring = self.averaged(picture, texture, amount, gain, elapsed)
        return self._denoiser.blurred(blurring) if amount and self._denoiser else clean

    def averaged(
        self,
        picture: Picture,
        texture: Texture,
        amount: float,
        gain: float,
        elapsed: float,
    ) -> tuple[Picture, Blurring]:
        """YUV or mono at 14 bits, valid until the next update. BGR's colour is halved only if it is denoised."""
        if picture.main.ndim == 3 or not amount:
            planar = self._to_planes(picture, bool(amount))
            if not amount:
                self.forget()
                no_blur = (Levels(0.0, 0.0, 0.0),) * len(planar.planes)
                return planar.picture, Blurring(planar.planes, no_blur, planar.planes[0].rows)  # any noise will do
            picture = planar.picture
        self._denoiser = self._denoiser or Denoiser(picture, self._bands)
        return self._denoiser.update(picture, texture, amount, gain, elapsed)

    def _to_planes(self, picture: Picture, halved: bool) -> Clean:
        packed = picture.main.ndim == 3
        if halved not in self.unpacked:
            self.unpacked[halved] = planar_like(picture, halved) if packed else Clean(picture)
        (unpack if packed else deepen)(picture, self.unpacked[halved].picture, self._bands)
        return self.unpacked[halved]
