"""A 720p30 camera with sound that sends MPEG-TS over TCP. Each frame shows its number, so its age can be read."""

import contextlib
import itertools
import socket
import threading
import time
from fractions import Fraction

import av
import cv2
import numpy as np

from tests.support import media

RATE = 30


def number_in(frame):
    bars = frame.to_ndarray()[: frame.height, frame.width // 24 :: frame.width // 12]
    return int((bars[frame.height // 16] > bars[-1].mean()) @ (1 << np.arange(12)))


class Camera:
    def __init__(self, restless=False):
        """A `restless` one steps its clock every 4 s, and ends or hangs every 15 s."""
        self._server, self._restless, self.taken = socket.create_server(("127.0.0.1", 0)), restless, {}
        self.url = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        # Below each number is a steady pattern, which keeps the exposure steady.
        numbers = media.numbered_frames(4096, 1, 96)
        self._numbers = [np.vstack([number, *[numbers[0xAAA]] * 7]) for number in numbers]

    def __enter__(self):
        threading.Thread(target=self._serve, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.close()

    def _serve(self):
        for hangs in itertools.cycle([False, True]):
            with contextlib.suppress(OSError, av.FFmpegError), self._server.accept()[0] as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._stream(connection)
                time.sleep(6 * hangs)
            if self._server.fileno() < 0:
                return

    def _stream(self, connection):
        muxing = {
            "flush_packets": "1",
            "omit_video_pes_length": "0",
            "pes_payload_size": "0",
            "max_interleave_delta": "1",
        }
        with av.open(connection.makefile("wb", 0), "w", format="mpegts", container_options=muxing) as output:
            video = output.add_stream(
                "libx264", RATE, {"preset": "ultrafast", "tune": "zerolatency", "g": "30"}, width=1280, height=720
            )
            sound, start = output.add_stream("aac", 48000, layout="mono"), time.perf_counter()
            for index in range(15 * RATE if self._restless else 4096):
                time.sleep(max(0, start + index / RATE - time.perf_counter()))
                self.taken[index] = time.perf_counter()
                frame = media.as_frame(
                    cv2.resize(self._numbers[index] // 4, (1280, 720), interpolation=cv2.INTER_NEAREST)
                )
                frame.pts, frame.time_base = (
                    index + 3 * RATE * (index // (4 * RATE)) * self._restless,
                    Fraction(1, RATE),
                )
                silence = av.AudioFrame.from_ndarray(np.zeros((1, 48000 // RATE), np.float32), "fltp", "mono")
                silence.sample_rate, silence.pts = 48000, index * 48000 // RATE
                output.mux(video.encode(frame) + sound.encode(silence))
