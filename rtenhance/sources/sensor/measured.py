"""Reading the named fields of each frame, and numbering and timing the frames by them."""

import math
from collections.abc import Iterator
from fractions import Fraction

from rtenhance.config.fields import Field
from rtenhance.config.options import ReadOptions
from rtenhance.errors import UsageError, unknown
from rtenhance.media.frame import Frame, Item
from rtenhance.sources.base import note_damage
from rtenhance.sources.files.indexed import Stretch
from rtenhance.sources.files.timeline import Timeline, TrackClock
from rtenhance.sources.sensor.cropped import Cropped
from rtenhance.system.log import log

_LONGEST_GAP = 3600  # seconds; more is a clock that was set


class Measured:
    def __init__(self, source: Cropped, reading: ReadOptions) -> None:
        self._source, self.footage, self._reading = source, source.footage, reading
        self._fields = {field.name: field for field in map(Field.parse, reading.field)}
        self._number = self._connection = 0
        self._count: float | None = None
        self._clock, self._stamp = TrackClock(Timeline(Fraction(0), _LONGEST_GAP)), Fraction(0)
        self._time: float | None = None

    def __iter__(self) -> Iterator[Item]:
        reading = self._reading
        stretch = Stretch(reading.start, reading.duration)
        for item in self._source:
            if isinstance(item, Frame):
                self._read_fields(item)
                self._give_number(item)
                if reading.time_field:
                    if stretch.is_over(time := self._time_of(item, reading.time_field)):
                        return
                    if not stretch.has_begun(time):
                        continue
                    stretch.stamped(item.av_frame, time, self.footage)
            yield item

    def _read_fields(self, frame: Frame) -> None:
        for field in self._fields.values():
            data = self._source.telemetry(frame) if field.in_telemetry else frame.header
            if field.end > len(data):
                place, option = (
                    ("telemetry", "--crop-rows") if field.in_telemetry else ("header", "--frame-header")
                )
                raise UsageError(
                    f"the field {field.name} ends beyond the {len(data)} bytes of {place};"
                    f" check its offset and {option}"
                )
            frame.fields[field.name] = field.read(data)

    def _value(self, frame: Frame, name: str) -> tuple[float, float]:
        """Also its period."""
        if name not in frame.fields:
            raise unknown("field", name, frame.fields)
        return frame.fields[name], self._fields[name].period if name in self._fields else 2.0**64

    def _give_number(self, frame: Frame) -> None:
        name, period = self.footage.counter or (self._reading.counter_field, 0)
        missing = 0
        if name:
            count, own_period = self._value(frame, name)
            if self._count is not None and math.isfinite(count - self._count):
                period = period or int(own_period) or 1
                missing = max(round(count - self._count) % period - 1, 0)
                if missing >= period // 2 or (self.footage.counter and frame.connection != self._connection):
                    log.warning(
                        "%s: its counter starts again, from %s to %s", self.footage.name, self._count, count
                    )
                    missing = 0
            self._count, self._connection = count, frame.connection
        if missing:
            self.footage.lost += missing
            note_damage(
                self.footage,
                f"{missing} frame{'s' * (missing > 1)} never arrived after frame {self._number}, by its counter",
            )
        self._number = frame.number = (
            self._number + missing + 1 if name and self._number else frame.number or self._number + 1
        )

    def _time_of(self, frame: Frame, name: str) -> Fraction:
        (time, period), step = self._value(frame, name), 1 / self.footage.rate
        if not math.isfinite(time):
            return self._clock.place(None, step)
        if self._time is not None:
            change = Fraction(str(time)) - Fraction(str(self._time))  # as decimals, which add up exactly
            self._stamp += change + Fraction(period) * (change < -period / 2)
        self._time = time
        return self._clock.place(self._stamp, step)

    def close(self) -> None:
        self._source.close()
