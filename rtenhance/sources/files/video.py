"""Video files, with their sound and subtitles."""

import itertools
import math
import os
import stat
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from rtenhance.config.options import ReadOptions
from rtenhance.errors import InputError, NotMediaError
from rtenhance.media.convert import to_working_format
from rtenhance.media.frame import Footage, Frame, Item, Track, TrackPacket, as_fraction
from rtenhance.media.limits import DECODER_LIMITS, check_picture_size
from rtenhance.sources.base import clock_time, note_damage, requested_rate
from rtenhance.sources.files import noted
from rtenhance.sources.files.packets import INDEXED, Packets
from rtenhance.sources.files.sound import Survey, survey_sound
from rtenhance.sources.files.streams import (
    LENIENT_TAGS,
    NO_TIMESTAMPS,
    bit_rate_of,
    describe_tracks,
    not_video,
    open_container,
    origin_of,
    rate_of,
    tags_of,
    video_stream,
    warn_of_extras,
)
from rtenhance.sources.files.timeline import StampSorter, Timeline, TrackClock, warn_of_own_stamps
from rtenhance.sources.files.upright import swaps_axes, turn_of, upright
from rtenhance.system.files import ffmpeg_name
from rtenhance.system.log import log

# FFmpeg will draw any text file as a terminal, and follow a playlist to other files.
_NOT_FOOTAGE = {"tty", "bin", "xbin", "adf", "idf", "concat"}
_LONGEST_GAP = 3600  # seconds; in a stream, a clock that was set back can look like a leap of many hours
_PATIENT = {"probesize": str(1 << 30), "analyzeduration": str(1 << 40)}


def open_video(path: Path, reading: ReadOptions) -> "VideoFile":
    container, survey = open_container(path), None
    kind, sound = container.format.name.partition(",")[0], container.streams.audio
    if (
        not reading.pictures_only
        and kind not in (*_NOT_FOOTAGE, "hls")
        and (sound or kind in ("mpeg", "mpegts", "flv"))
    ):
        start = (reading.start or 0) * (kind in INDEXED)
        seconds = (reading.start or 0) - start + 2 + min(reading.duration or math.inf, reading.frames or math.inf)
        if (survey := survey_sound(path, {}, start, seconds)).has_late_stream:
            container.close()
            container, survey = open_container(path, **_PATIENT), survey_sound(path, _PATIENT, start, seconds)
    source = VideoFile(container, str(path), reading, survey)
    source.footage.files = [path]
    return source


def open_piped_video(reading: ReadOptions) -> "VideoFile":
    name = "standard input" if reading.source == "-" else reading.source
    try:
        container = av.open("pipe:0" if reading.source == "-" else ffmpeg_name(Path(name)), **LENIENT_TAGS)
    except av.FFmpegError:
        raise InputError(
            f"{name} is not a stream that can be read; for headerless frames, add --raw WxH:FORMAT"
        ) from None
    source = VideoFile(container, name, reading)
    if reading.source == "-" and stat.S_ISREG(os.fstat(0).st_mode):
        source.footage.files = [Path("/dev/stdin")]
    else:
        source.footage.live = source.footage.piped = True
    return source


class VideoFile:
    def __init__(
        self, container: av.container.InputContainer, name: str, reading: ReadOptions, survey: Survey | None = None
    ) -> None:
        self._survey = survey or Survey(set(), {}, False)
        self._container, self._format = container, container.format.name.partition(",")[0]
        try:
            if self._format in _NOT_FOOTAGE or (stream := video_stream(container, reading.video_track)) is None:
                raise not_video(name)
            self._stream = stream
            self._open(name, reading)
        except BaseException:
            container.close()
            raise

    def _open(self, name: str, reading: ReadOptions) -> None:
        container, stream = self._container, self._stream
        decoder = stream.codec_context
        check_picture_size(name, decoder.width, decoder.height)
        # With frame threads, an error near the end of a file would take the good frames after it along.
        # With slice threads, H.264's decoder neither hides nor reports a damaged slice.
        decoder.thread_type, decoder.thread_count = "SLICE", 1 if decoder.name == "h264" else reading.threads or 0
        stream.codec_context.options = dict(DECODER_LIMITS)
        # Without this, H.265's decoder silently drops the frames that build on a lost one.
        self._awaits_sound_frame = decoder.name == "hevc"
        if self._awaits_sound_frame:
            decoder.flags |= av.codec.context.Flags.output_corrupt
        self._stamp_base = as_fraction(stream.time_base)
        self._start: Fraction = Fraction(reading.start or 0).limit_denominator(1_000_000)
        self._length = Fraction(reading.duration).limit_denominator(1_000_000) if reading.duration else math.inf
        has_stamps = not container.format.flags & NO_TIMESTAMPS
        self._has_stamps = has_stamps
        self._tracks = [] if reading.pictures_only else self._readable_tracks(name)
        self._origin = origin_of(container, stream)
        self.footage = footage = Footage(
            name=name,
            codec=stream.codec_context.codec.canonical_name,
            rate=(not has_stamps and requested_rate(reading)) or rate_of(stream),
            # At least a thousand ticks a second leave room to repair stamps between frames.
            time_base=self._stamp_base / math.ceil(self._stamp_base * 1000),
            bit_rate=bit_rate_of(container, stream),
            duration=container.duration / av.time_base if container.duration else None,
            tracks=[Track.of(track, self._is_copyable(track)) for track in self._tracks],
            metadata=tags_of(container, self._origin),
            xmp=container.metadata.get("xmp", container.metadata.get("XMP", "")).encode(),
        )
        describe_tracks(footage, container, stream, reading.video_track)
        for index, time in self._survey.damage.items():
            note_damage(
                footage, f"sound track {index} is damaged near {clock_time(max(time - float(self._origin), 0))}"
            )
        if has_stamps:
            warn_of_own_stamps(name, reading.fps)
        self._reader = Packets(stream, self._tracks, footage, self._origin, self._start)
        self._packets, self._notes = self._reader.read(self._survey.has_late_stream), noted.BlockNotes()
        timeline = Timeline(
            self._origin + self._start * has_stamps, math.inf if self._format in INDEXED else _LONGEST_GAP
        )
        self._sorter = StampSorter() if self._format == "avi" else None
        self._clock = TrackClock(timeline)
        self._track_clocks = {
            track.index: (index, TrackClock(timeline)) for index, track in enumerate(self._tracks)
        }
        self._waiting: deque[TrackPacket] = deque()
        if self._start and (self._format in INDEXED or reading.may_seek):
            self._seek()

        decoded = self._decode()
        if (first := next(decoded, None)) is None:
            raise NotMediaError(f"no frame of {name} can be decoded; check that it plays")
        if self._notes.found:
            footage.time_base = noted.TIME_BASE
        turn, footage.likely_format = turn_of(first), to_working_format(first).format.name
        if stream.sample_aspect_ratio:
            aspect = as_fraction(stream.sample_aspect_ratio)
            footage.pixel_aspect = 1 / aspect if swaps_axes(turn) else aspect
        self._av_frames = upright(itertools.chain([first], decoded), turn, self._stamp_base)

    def _readable_tracks(self, name: str) -> list[Any]:
        tracks = []
        for track in *self._container.streams.audio, *self._container.streams.subtitles:
            if track.codec_context:
                tracks.append(track)
            else:
                log.warning("%s: %s track %d cannot be read and is left out", name, track.type, track.index)
        warn_of_extras(name, self._container)
        return tracks

    def _is_copyable(self, track: Any) -> bool:
        """Sound that starts late has no known rate yet."""
        return track.type != "audio" or (
            bool(track.codec_context.sample_rate) and track.index not in self._survey.uneven
        )

    def tracks_alone(self) -> Iterator[TrackPacket]:
        """In place of iterating: the sound and subtitles, with no picture decoded."""
        yield from self._waiting
        self._waiting.clear()
        for packet in self._packets if self._tracks else ():
            if packet.stream is not self._stream:
                self._queue(packet)
                yield from self._waiting
                self._waiting.clear()

    def _seek(self) -> None:
        # A second early, for sound that is stored ahead of its picture and for open groups of frames.
        try:
            self._container.seek(
                int((self._origin + max(self._start - 1, Fraction(0))) / self._stamp_base), stream=self._stream
            )
        except av.FFmpegError:
            log.debug("%s cannot seek, so it is read from its beginning", self.footage.name)

    def __iter__(self) -> Iterator[Item]:
        time_base, step = self.footage.time_base, 1 / self.footage.rate
        # Matroska counts milliseconds, but a sensor's own times are not to be moved for it.
        least_gap, last = 1 if self._notes.found else math.ceil(1 / time_base / 1000), None
        for av_frame, following in itertools.pairwise(itertools.chain(self._av_frames, [None])):
            assert av_frame is not None
            note, stamp = self._notes.take(self._stamp(av_frame))
            time = self._clock.place(stamp, step, self._stamp(following))
            time -= self._start * (not self._has_stamps)
            while self._waiting:
                yield self._waiting.popleft()
            if time >= self._length:
                yield from self._late_packets()
                return
            if time >= 0 or not self._start:
                ticks = max(0, round(time / time_base))
                last = ticks if last is None else max(ticks, last + least_gap)
                av_frame.pts, av_frame.time_base, av_frame.duration = last, time_base, round(step / time_base)
                yield note.restored(Frame(av_frame)) if note else Frame(av_frame)
        yield from self._waiting

    def _late_packets(self) -> Iterator[TrackPacket]:
        """Sound for the last frames may be stored up to a couple of seconds after them."""
        if self.footage.tracks:
            for packet in self._packets:
                if packet.stream is not self._stream:
                    self._queue(packet)
                elif self._reader.reached > self._start + self._length + 2:
                    break
        yield from self._waiting

    def _stamp(self, av_frame: av.VideoFrame | None) -> Fraction | None:
        if av_frame is None or av_frame.pts is None or not self._has_stamps:
            return None
        return av_frame.pts * self._stamp_base

    def _decode(self) -> Iterator[av.VideoFrame]:
        for packet in self._packets:
            if packet.stream is self._stream:
                yield from self._decode_packet(packet)
            else:
                self._queue(packet)
        yield from self._decode_packet(None)

    def _decode_packet(self, packet: "av.Packet[Any] | None") -> Iterator[av.VideoFrame]:
        if self._sorter and packet:
            self._sorter.add(packet.dts)
        try:
            av_frames = self._stream.codec_context.decode(packet)
        except av.FFmpegError:
            self._reader.report_damage()
            return
        for av_frame in av_frames:
            if self._awaits_sound_frame and av_frame.is_corrupt:
                continue  # a recording may start in the middle of a group of frames
            self._awaits_sound_frame = False
            if packet and self.footage.codec == "ffv1":  # which holds no frame back
                self._notes.add(packet)
            if self._sorter:
                av_frame.pts = self._sorter.take(
                    av_frame.pts, self._stream.codec_context.reorder_depth + len(av_frames) - 1
                )
            self._reader.check_frame(av_frame, self._stamp(av_frame))
            yield av_frame

    def _queue(self, packet: "av.Packet[Any]") -> None:
        assert packet.stream is not None
        index, clock = self._track_clocks[packet.stream.index]
        base = as_fraction(packet.time_base)
        length = (packet.duration or 0) * base
        time = clock.place(None if packet.pts is None else packet.pts * base, max(length, 2 * base))
        # One packet from before the start is the decoder's run-in; any earlier ones were trimmed off.
        if time < self._length and (time >= 0 or time + length * (1 + (packet.stream.type == "audio")) > 0):
            self._waiting.append(TrackPacket(index, time, packet))

    def close(self) -> None:
        if not self.footage.piped:  # whose reader may still be waiting inside the container
            self._container.close()
