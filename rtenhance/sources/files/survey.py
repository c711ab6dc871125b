"""Going through a file's packets first, since an output cannot change its rate or a track's codec later."""

import contextlib
from collections import Counter
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer

from rtenhance.media.frame import as_fraction
from rtenhance.sources.files.timeline import stamp_of

_LEAST_STEPS = 8


class Survey:
    """Empty until it has `read`."""

    def __init__(self) -> None:
        self.damage: dict[int, float] = {}  # the first damaged stamp of each sound stream, in seconds
        self.has_late_stream = False
        self._kinds: dict[int, set[Any]] = {}
        self._steps: Counter[Fraction] = Counter()

    def is_uneven(self, index: int) -> bool:
        """Whether this sound is damaged, has a part cut out, or changes its rate or layout."""
        return index in self.damage or len(self._kinds.get(index, ())) > 1

    @property
    def usual_step(self) -> Fraction | None:
        """The median time from one frame to the next."""
        left = self._steps.total() / 2
        for step in sorted(self._steps) if self._steps.total() >= _LEAST_STEPS else ():
            if (left := left - self._steps[step]) <= 0:
                return step
        return None

    def read(self, container: InputContainer, video: int, end: Fraction | float) -> "Survey":
        """From where the container stands, up to the stamp `end`."""
        last, cut = None, set[int]()
        with contextlib.suppress(av.FFmpegError):  # the reader reports it
            try:
                for packet in container.demux(container.streams[video], *container.streams.audio):
                    stream: Any = packet.stream
                    if not packet.size:
                        continue
                    if stream.type == "audio":
                        self._listen(packet, cut)
                    elif packet.dts is not None and packet.time_base:
                        if last is not None and packet.dts > last:
                            self._steps[(packet.dts - last) * as_fraction(stream.time_base)] += 1
                        last = packet.dts
                        # Its decoding time, since the stamps of B-frames do not rise.
                        if packet.dts * float(packet.time_base) > end:
                            break
            except IndexError:  # PyAV trips at the end over a stream that appeared in mid-file
                self.has_late_stream = True
        return self

    def _listen(self, packet: Any, cut: set[int]) -> None:
        index, time = packet.stream.index, float(stamp_of(packet) or 0)
        if not packet.stream.codec_context:
            return
        was_heard, kinds = bool(self._kinds.get(index)), self._kinds.setdefault(index, set())
        if packet.is_discard and was_heard:
            cut.add(index)
        elif index in cut:  # only a decoder can leave out the middle of a track
            kinds.add("cut")
        try:
            kinds.update((each.sample_rate, each.layout.nb_channels) for each in packet.decode())
        except av.FFmpegError:
            if was_heard:  # a recording may start in mid-packet
                self.damage.setdefault(index, time)
            kinds.add("undecodable")
        if packet.is_corrupt:
            self.damage.setdefault(index, time)
