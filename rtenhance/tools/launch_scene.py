"""A simulated launch, as a theodolite's infrared sensor sees it: the mount follows the rocket."""

from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np

from rtenhance.media.pictures import frame_from
from rtenhance.system.files import ffmpeg_name
from rtkernels.maps.gaussian import gaussian
from rtkernels.runtime.types import Array

WIDTH, HEIGHT, RATE, FRAMES = 640, 512, 50, 300
_CLIMB, _DRIFT = 3, 1  # of the sky, in pixels a frame
_SKY = 1536, 1024
_NOZZLE = 250, 330
_FAR_TARGET = 130, 470
_NOISE = 4.0


def _clouds(rng: np.random.Generator) -> Array:
    """Noise whose strength falls with frequency, cut off at clear sky. It wraps round."""
    frequency = np.hypot(np.fft.fftfreq(_SKY[0])[:, None], np.fft.rfftfreq(_SKY[1]) * 1.6)
    field = np.fft.irfft2(np.fft.rfft2(rng.normal(size=_SKY)) / (frequency + 0.004) ** 1.9)
    return np.asarray(170 * np.maximum(field / field.std() - 0.1, 0) ** 1.4, np.float32)


def _rocket(y: Array, x: Array) -> tuple[Array, Array]:
    """Its counts and its coverage. The tanks are colder than the sky."""
    half_width = 7 * np.sqrt(np.clip((y + 150) / 26, 0, 1)) + np.clip((y + 20) * 0.4, 0, None)
    covered = gaussian(((abs(x) < half_width) & (y < 0)).astype(np.float32), 0.7)
    tanks = (abs(y + 95) < 20) | (abs(y + 48) < 18)
    return 6550 - 420 * tanks + 9 * x + 300 * np.exp(-abs(y + 150) / 12), covered


def _plume(y: Array, x: Array, moment: int) -> Array:
    below = np.maximum(y, 0)
    across = (x - 0.012 * below * np.sin(below / 19 - moment * 0.9)) / (5 + 0.085 * below)
    shock_cells = 1 + 0.4 * np.cos(below / 4.6 + 1.5 * across**2) * np.exp(-below / 170)
    return np.asarray(6000 * (y > 0) * np.exp(-(across**2) - below / 120) * shock_cells)


def launch_frames(count: int = FRAMES) -> Iterator[Array]:
    """14-bit counts, the same on every call. A second, faint target keeps pace to the upper right."""
    rng = np.random.default_rng(3)
    rows, columns = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
    y, x, clouds = rows - _NOZZLE[0], columns - _NOZZLE[1], _clouds(rng)
    rocket, covered = _rocket(y, x)
    far_target = 30 * np.exp(-((rows - _FAR_TARGET[0]) ** 2 + (columns - _FAR_TARGET[1]) ** 2) / 2.4)
    vignetting = -0.0022 * ((rows - HEIGHT / 2) ** 2 + (columns - WIDTH / 2) ** 2)
    sensor = vignetting + rng.normal(0, 4, y.shape) + rng.normal(0, 4, WIDTH) + rng.normal(0, 2, (HEIGHT, 1))
    dead = rng.random(y.shape) < 1e-4
    dead[:, 97] = dead[400:402, 520:522] = True
    for moment in range(count):
        sky = 6000 + 0.3 * rows + np.roll(clouds, (_CLIMB * moment, -_DRIFT * moment), (0, 1))[:HEIGHT, :WIDTH]
        scene = sky + (rocket - sky) * covered + _plume(y, x, moment) + far_target
        counts = scene + sensor + _NOISE * rng.standard_normal(y.shape, np.float32)
        yield np.where(dead, 0, counts + 0.5).clip(0, 16383).astype(np.uint16)


def write_launch_clip(path: Path, count: int | None = None) -> None:
    with av.open(ffmpeg_name(path), "w") as output:
        stream = output.add_stream("ffv1", RATE, width=WIDTH, height=HEIGHT, pix_fmt="gray16le")
        for counts in launch_frames(count or FRAMES):
            output.mux(stream.encode(frame_from(counts, "gray16le")))
        output.mux(stream.encode(None))
