"""Sending the result on to a server or an HLS playlist. Its failures never reach the other outputs."""

import dataclasses
import json
import re
import subprocess
import threading
import time
from fractions import Fraction
from pathlib import Path

import av

from rtenhance.config.options import WriteOptions
from rtenhance.errors import OutputError, UsageError, reason, unknown
from rtenhance.media.channel import Channel
from rtenhance.media.frame import Footage, Frame, Item
from rtenhance.net.srt import check_srt
from rtenhance.net.urls import Url
from rtenhance.sinks.encoding import LIVE_MUXING, Container, Encoding
from rtenhance.sinks.writer import Writer
from rtenhance.system.children import end_child, start_child
from rtenhance.system.files import check_writable, ffmpeg_name, writing
from rtenhance.system.log import log

_TO_RELAY = Container("nut", ("h264", "hevc"), ())
_TRANSPORT_STREAM = "mpegts", {"omit_video_pes_length": "0"}
_PROTOCOLS: dict[str, tuple[str, dict[str, str]]] = {
    "rtsp": ("rtsp", {"rtsp_transport": "tcp"}),
    "rtsps": ("rtsp", {}),
    "rtmp": ("flv", {"flvflags": "no_duration_filesize", "tcp_nodelay": "1"}),
    "rtmps": ("flv", {"flvflags": "no_duration_filesize"}),
    "srt": _TRANSPORT_STREAM,
    "udp": ("mpegts", _TRANSPORT_STREAM[1] | {"pkt_size": "1316"}),
    "tcp": _TRANSPORT_STREAM,
}
_RETRY_SECONDS = 2.0


def to_url(url: Url, footage: Footage, options: WriteOptions) -> "Restream":
    if url.scheme not in _PROTOCOLS:
        raise unknown("protocol to restream with", url.scheme, _PROTOCOLS)
    if url.scheme == "srt":
        check_srt(url.spelt(None))
    # The camera's password from the environment is not for another server's eyes.
    spellings = url.attempts() if url.password else [url.spelt(None)]
    return Restream(url.hidden(), spellings, *_PROTOCOLS[url.scheme], footage, options)


def to_playlist(path: Path, footage: Footage, options: WriteOptions) -> "Restream":
    check_writable(path, options.overwrite, footage.files)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    pieces = re.sub(r"[^\w.-]", "_", path.stem) + "-%d.ts"  # players read these names as URLs
    # Numbering from the clock keeps a restart from reusing a name that a player has cached.
    muxing = {"hls_time": "1", "hls_segment_filename": pieces, "hls_start_number_source": "epoch"}
    if footage.live:
        muxing |= {"hls_list_size": "6", "hls_flags": "delete_segments+independent_segments+temp_file"}
    else:
        muxing |= {"hls_playlist_type": "event", "hls_flags": "independent_segments+temp_file"}
    return Restream(str(path), [ffmpeg_name(Path(path.name))], "hls", muxing, footage, options, path.parent)


class Restream:
    def __init__(
        self,
        name: str,
        spellings: list[str],
        muxer: str,
        muxing: dict[str, str],
        footage: Footage,
        options: WriteOptions,
        folder: Path = Path(),
    ) -> None:
        if (options.codec or "h264") not in _TO_RELAY.codecs and len(options.output) == 1:
            raise UsageError(f"{name} cannot carry {options.codec}; use --codec h264 or hevc")
        if options.codec not in _TO_RELAY.codecs:
            options = dataclasses.replace(options, codec=None, crf=None if options.codec else options.crf)
        encoding = Encoding.for_output(name, _TO_RELAY, options, live=True)
        self._encoding = dataclasses.replace(encoding, keyframe_seconds=1)
        self._footage, self._name, self._spellings = footage, name, spellings
        self._orders = {"format": muxer, "options": LIVE_MUXING | muxing, "folder": str(folder.absolute())}
        self._alone = len(options.output) == 1 and not (options.show or options.serve)
        self._items = Channel(4, patience=None if muxer == "hls" and not footage.live else 0.5)
        self._child: subprocess.Popen[bytes] | None = None
        self._problem, self._delivered = "", False
        self._thread = threading.Thread(target=self._send, name="rtenhance-restream", daemon=True)

    def write(self, item: Item) -> None:
        if self._thread.ident is None:
            self._thread.start()
        if isinstance(item, Frame) or self._footage.tracks[item.track].sample_rate:
            if not isinstance(item, Frame):
                _ = item.decoded  # here, so that only one thread ever uses the decoder
            self._items.put(item)

    def _send(self) -> None:
        next_try = 0.0
        for item in self._items:
            if isinstance(item, Frame) and time.monotonic() >= next_try:
                self._one_connection(item)
                self._spellings.reverse()
                next_try = time.monotonic() + _RETRY_SECONDS

    def _one_connection(self, first: Frame) -> None:
        self._child = child = start_child("sinks/stream/relay.py")
        assert child.stdin and child.stdout
        origin = Fraction(first.av_frame.pts or 0) * self._footage.time_base
        writer = Writer(self._name, _Pipe(child), self._footage, self._encoding, LIVE_MUXING, origin)
        problem = "no answer"
        try:
            child.stdin.write(json.dumps(self._orders | {"url": self._spellings[0]}).encode() + b"\n")
            writer.write(first)
            for item in self._items:
                writer.write(item)
            writer.finish()
        except (av.FFmpegError, OSError, ValueError) as error:
            log.debug("%s: %s", self._name, reason(error))
        finally:
            writer.close()
            end_child(child, 6)
        with child.stdout:
            said = child.stdout.read().decode(errors="replace").splitlines()
        connected = said[:1] == ["connected"]
        self._delivered |= connected
        problem = said[-1] if len(said) > connected else problem
        if child.returncode and (connected or problem != self._problem):
            log.warning("cannot send to %s: %s; trying again", self._name, problem)
        self._problem = problem if child.returncode else ""

    def finish(self) -> None:
        self._items.close()
        if self._thread.ident:
            self._thread.join(8 if self._items.is_lossy else None)
            if self._alone and (not self._delivered or (self._problem and not self._footage.live)):
                raise OutputError(f"cannot send to {self._name}: {self._problem or 'no answer'}; check the server")

    def close(self) -> None:
        self._items.close(discard=True)
        if self._child:
            self._child.kill()
        if self._thread.ident:
            self._thread.join(1)


class _Pipe:
    """Unbuffered, and with no `seek` for PyAV to find."""

    def __init__(self, child: "subprocess.Popen[bytes]") -> None:
        assert child.stdin
        self._pipe, self._broken = child.stdin, False

    def write(self, data: bytes) -> int:
        if not self._broken:  # PyAV prints a traceback for each error after the first
            self._broken = True
            self._pipe.write(data)
            self._pipe.flush()
            self._broken = False
        return len(data)
