"""Denoising: average along the motion, and then filter the result in space by the noise that is left."""

from rtenhance.methods.shared.motion import Tracker
from rtenhance.methods.shared.noise import Texture
from rtenhance.methods.shared.noise_model import NoiseModel, grain_of
from rtenhance.methods.shared.repeats import Repeats
from rtenhance.methods.shared.temporal import share_to_move
from rtkernels.pixels.average import Findings, Noise, average
from rtkernels.pixels.blur import Blurring, blur
from rtkernels.pixels.clean import bits_of
from rtkernels.pixels.history import Average, History
from rtkernels.pixels.motion import AT_REST
from rtkernels.pixels.picture import Bands, Picture
from rtkernels.pixels.tiles import copy_tiles, take_moving, tile_map
from rtkernels.pixels.warp import Flow
from rtkernels.runtime.types import Array

AVERAGING_SECONDS = 0.35
_NO_FLOW = Flow(AT_REST, 1)


class Denoiser:
    """For YUV and mono pictures."""

    def __init__(self, like: Picture, bands: Bands) -> None:
        self._bands = bands
        self._history = History(like)
        self._findings, self._all_tiles = Findings.blank(like.size), tile_map(like.size, 1)
        self._repeats = Repeats(like, bands)
        self.changed: Array | None = None  # a tile map of what the last update changed, unless that was everything
        self._model, self._frames = NoiseModel(self._history.latest.clean.picture, self._findings.tiles), 0

    def forget(self) -> None:
        self._frames, self.changed = 0, None

    def update(
        self,
        picture: Picture,
        texture: Texture,
        amount: float,
        gain: float,
        elapsed: float,
    ) -> tuple[Picture, Blurring]:
        """The average at 14 bits and the blur that it needs, valid until the next update.

        `gain` is by how much the noise will grow, which decides how many blurs are worth their time.
        """
        before, model, first = self._history.latest, self._model, not self._frames
        model.update(texture, amount, gain, elapsed, self._frames)
        noise, flow = model.noise, _NO_FLOW
        if first:
            before.keep.rows[...] = 0
            self._tracker = Tracker(picture.size, grain_of(texture) > 0)
            self._repeats.forget()
        else:
            flow = self._tracker.flow(picture.main, bits_of(picture), before.clean.picture.main, noise.typical)
        most_keep = 1 - share_to_move(elapsed, AVERAGING_SECONDS * amount)
        self.changed = self._repeats.steps(picture, before.clean.planes, gain)
        self._frames += 1
        self._average(picture, flow, noise, most_keep)
        now = self._history.latest.clean
        return now.picture, Blurring(now.planes, model.levels, self._findings.left.rows)

    def _average(self, picture: Picture, flow: Flow, noise: Noise, keep: float) -> None:
        history, before = self._history, self._history.latest

        def into(now: Average, steps: Array) -> None:
            average(picture, before, flow, noise, keep, steps, now, self._findings, self._bands)

        if self.changed is None:
            into(history.advance(flow, self._bands), self._all_tiles)
            return
        # The average is changed where it lies. Tiles that move read their neighbours, so they go by the spare.
        still = self.changed.copy()
        moving, any_moves = take_moving(still, flow)
        if any_moves:
            into(history.spare, moving)
        into(before, still)
        copy_tiles(history.spare.planes, before.planes, moving)

    def blurred(self, blurring: Blurring) -> Picture:
        """Valid until the next update. The blur stays out of the average."""
        spare = self._history.spare.clean
        for plane, levels, out in zip(blurring.planes, blurring.levels, spare.planes, strict=True):
            blur(plane, blurring.noise, levels, out, self._bands)
        return spare.picture
