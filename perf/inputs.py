"""Frames to time, mostly made from the demo's scene."""

import functools
import itertools

import cv2
import numpy as np

from rtenhance.media.convert import convert
from rtenhance.media.pictures import frame_from
from rtenhance.tools.night_scene import night_frames

SIZES = {
    "320×256": (320, 256),
    "640×360": (640, 360),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "4K": (3840, 2160),
}
# Enough different frames that none is still in the core's own cache when its turn comes again.
COUNT = 20


@functools.cache
def _scene():
    return [rgb[..., ::-1] for rgb in itertools.islice(night_frames(), 50, 50 + COUNT)]


def bgr_frames(size):
    return [cv2.resize(bgr, size) for bgr in _scene()]


def yuv_frames(size):
    return [convert(frame_from(bgr, "bgr24"), "yuv420p") for bgr in bgr_frames(size)]


def thermal_frames(size):
    """The scene's brightness as 14-bit counts on a pedestal, with fresh noise at this size."""
    rng = np.random.default_rng(0)
    greys = (cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY) for bgr in bgr_frames(size))
    return [
        (
            6000
            + 100 * np.sqrt(cv2.GaussianBlur(grey.astype(np.float32), (0, 0), 1))
            + rng.normal(0, 4, grey.shape)
        ).astype(np.uint16)
        for grey in greys
    ]


def panning(frames):
    """The same frames from a camera that turns."""
    width = frames[0].width
    rolled = (
        np.roll(frame.to_ndarray(format="bgr24"), index * width // 200, 1) for index, frame in enumerate(frames)
    )
    return [convert(frame_from(bgr, "bgr24"), "yuv420p") for bgr in rolled]
