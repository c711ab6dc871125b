"""Making every frame fit an output whose size and format were fixed by the first."""

import av

from rtenhance.media.convert import black_like, convert, pad_to_even, paste
from rtenhance.media.pictures import is_full_range, matrix_of
from rtenhance.system.log import log


def _bits_of(frame: av.VideoFrame) -> int:
    return frame.format.components[0].bits


def _is_grey(frame: av.VideoFrame) -> bool:
    return frame.format.name.startswith("gray")


class Conformer:
    def __init__(
        self,
        name: object,
        first: av.VideoFrame,
        pixel_format: str,
        even: bool,
        least: int = 1,
        limited: bool = False,
    ) -> None:
        """`even` pads odd sizes by a pixel; a side below `least` is padded with black; `limited` is of range."""
        self._name, self._format, self._even = name, pixel_format, even
        self._first_size = self._last_size = first.width, first.height
        self.width, self.height = (max(least, side + side % 2 * even) for side in self._first_size)
        if (self.width, self.height) != self._first_size:
            log.warning(
                "%s: the codec cannot take %d×%d, so it is padded to %d×%d",
                name,
                *self._first_size,
                self.width,
                self.height,
            )
        sample = convert(first, pixel_format)
        self._last_format, self._is_grey = first.format.name, _is_grey(sample)
        self._bits = max(_bits_of(first), _bits_of(sample))  # a loss that the first frame has too is no news
        self._colour = matrix_of(sample), is_full_range(sample) and not limited
        self._untagged = sample.colorspace != matrix_of(sample)

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        size = frame.width, frame.height
        if frame.format.name != self._last_format:
            self._warn_of_loss(frame)
        if size != self._last_size:
            log.warning(
                "%s: the picture changed to %d×%d; it is fitted into %d×%d", self._name, *size, *self._first_size
            )
            self._last_size = size
        if size != self._first_size:
            scale = min(self.width / frame.width, self.height / frame.height)
            width, height = (max(1, int(side * scale + 0.5) // 2 * 2) for side in size)
            frame = convert(frame, frame.format.name, (width, height))
        elif self._even:
            frame = pad_to_even(frame)
        if (frame.width, frame.height) != (self.width, self.height):
            canvas = black_like(frame, self.width, self.height)
            paste(frame, canvas, (self.width - frame.width) // 4 * 2, (self.height - frame.height) // 4 * 2)
            frame = canvas
        matrix, full_range = self._colour
        # Two untagged pictures come from one camera, whatever their sizes would suggest.
        same_matrix = self._untagged and frame.colorspace != matrix_of(frame)
        return convert(frame, self._format, None, None if same_matrix else matrix, full_range)

    def _warn_of_loss(self, frame: av.VideoFrame) -> None:
        self._last_format, loses_depth = frame.format.name, _bits_of(frame) > self._bits
        if loses_depth or (self._is_grey and not _is_grey(frame)):
            log.warning(
                "%s: the picture changed to %s, and loses %s to fit the first frame's %s;"
                " %%05d.tif keeps each as it is",
                self._name,
                self._last_format,
                f"its {_bits_of(frame)} bits of depth" if loses_depth else "its colour",
                self._format,
            )
