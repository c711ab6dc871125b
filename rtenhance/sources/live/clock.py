"""True time for a live source: as smooth as its stamps, and as honest as our own clock. Times are in seconds."""

import itertools
import time
from collections import deque

_SETTLING = 2.0  # at the start of a connection, in which a burst is taken for footage from before it
_WINDOW, _LEAST_SAMPLES = 0.5, 4  # over which the least lateness is taken; the rest is the network's jitter
_STEP = 0.3  # a lasting error beyond this is corrected at once
_RESPONSE = 0.6  # the time constant of steering, for a large error
_SMALL = 0.03  # errors well below this are hardly steered
_LEAST_GAP = 0.001


class _Track:
    """Steers one track's stamps towards their times of arrival."""

    def __init__(self) -> None:
        self.rate = 1.0  # true seconds in each of the device's
        self.last = -_LEAST_GAP
        self.restart()

    def restart(self) -> None:
        self.stamp: float | None = None
        self.lead = 0.0  # by which it stays ahead of its arrival
        self._recent: deque[tuple[float, float, float]] = deque()  # arrival, stamp, lateness

    def anchor(self, stamp: float, moment: float) -> float:
        self._recent.clear()
        self.stamp, self.last = stamp, max(moment, self.last + _LEAST_GAP)
        return self.last

    def place(self, stamp: float, arrived: float, steer: bool = True) -> float:
        assert self.stamp is not None
        step, due, recent = (stamp - self.stamp) * self.rate, arrived + self.lead, self._recent
        usual = (
            (recent[-1][1] - recent[0][1]) / (len(recent) - 1) * self.rate
            if len(recent) > 1
            else min(max(due - self.last, 0.04), abs(step))
        )
        if step < 0 or (step > 1.5 * usual + 0.02 and self.last + step > due + (0.06 if steer else _SETTLING)):
            # The device's clock was set. One usual step is the best guess, unless that is far from true.
            return self.anchor(stamp, self.last + usual if abs(self.last + usual - due) < _STEP else due)
        moment = self.last + step
        recent.append((arrived, stamp, due - moment))
        while len(recent) > _LEAST_SAMPLES and recent[1][0] < arrived - _WINDOW:
            recent.popleft()
        if steer and len(recent) >= _LEAST_SAMPLES and arrived - recent[0][0] >= _WINDOW:
            if abs(error := self.lateness) > _STEP and self._is_steady():
                self.rate = min(max((arrived - recent[0][0]) / max(stamp - recent[0][1], 1e-6), 0.01), 100)
                if error > 0:
                    return self.anchor(stamp, due)
            moment += self._steered(min(max(error, -_STEP), _STEP), step)
        self.stamp, self.last = stamp, max(moment, self.last + _LEAST_GAP)
        return self.last

    @property
    def lateness(self) -> float:
        return min((each[2] for each in self._recent), default=0.0)

    def _is_steady(self) -> bool:
        """Not while a backlog is let through after a stall."""
        gaps = [later[0] - earlier[0] for earlier, later in itertools.pairwise(self._recent)]
        return max(gaps) < 0.6 * sum(gaps)

    def _steered(self, error: float, step: float) -> float:
        """Returns the correction, and learns the rate from it."""
        if not self._is_steady():
            return 0.0
        share = min(step / _RESPONSE, 0.25) * (0.02 + error**2 / (error**2 + _SMALL**2))
        self.rate *= 1 + 0.4 * share * error / max(_RESPONSE, 4 * step) * min(abs(error) / _SMALL, 1)
        self._recent = deque((arrived, stamp, late - share * error) for arrived, stamp, late in self._recent)
        return share * error


class LiveClock:
    def __init__(self) -> None:
        self._zero: float | None = None
        self._picture = _Track()
        self._sounds: dict[int, tuple[_Track, float]] = {}  # each with when it began
        self._began = self._arrived = 0.0
        self._is_first = True

    def place(self, stamp: float | None, arrived: float) -> float:
        """The time of a frame since the first one."""
        self._zero = arrived if self._zero is None else self._zero
        picture, now, gap, self._arrived = self._picture, arrived - self._zero, arrived - self._arrived, arrived
        if stamp is None:
            picture.last = max(now, picture.last + _LEAST_GAP)
            return picture.last
        if picture.stamp is None:
            self._began = now
            return picture.anchor(stamp, now)
        in_burst = (
            now - self._began < _SETTLING
            and 0 < stamp - picture.stamp < _SETTLING
            and gap < (stamp - picture.stamp) / 4
        )
        if in_burst:
            step = (stamp - picture.stamp) * picture.rate
            picture.lead += min(max(picture.last + step - now - picture.lead, 0), step)
        return picture.place(stamp, now, steer=not in_burst)

    def place_sound(self, track: int, stamp: float, arrived: float) -> float | None:
        """None before the first frame."""
        if self._zero is None:
            return None
        picture, now = self._picture, arrived - self._zero
        if track not in self._sounds:
            sound, _ = self._sounds[track] = _Track(), now
            # Stamps that nearly agree with arrival know better than it does: a muxer may send sound early or late.
            shared = picture.last + stamp - picture.stamp if picture.stamp is not None else now
            moment = sound.anchor(stamp, shared if abs(shared - now - picture.lead) < 1 else now + picture.lead)
            sound.lead = moment - now
            return moment
        sound, began = self._sounds[track]
        if now - began < _WINDOW:
            moment = sound.place(stamp, now, steer=False)
            sound.lead = max(sound.lead, moment - now)
            return moment
        return sound.place(stamp, now)

    def reconnected(self) -> None:
        if self._is_first and self._zero is not None:  # that lead was true time, from before we listened
            self._zero, self._is_first = self._zero - self._picture.lead, False
        self._picture.restart()
        self._sounds.clear()

    def elapsed(self) -> float:
        return 0.0 if self._zero is None else time.perf_counter() - self._zero
