"""Running a method on made-up frames, to compile its kernels. As a program, it reads its arguments as JSON."""

import json
import os
import sys
from collections.abc import Mapping
from typing import Any

import av
import numpy as np

from rtenhance.enhancer import Enhancer
from rtenhance.media.convert import black_like
from rtenhance.media.pictures import frame_picture
from rtenhance.methods import method_named, parameters_for


def rehearse(method: str, parameters: Mapping[str, Any], pixel_format: str) -> None:
    for height, width in method_named(method).rehearsal_sizes(parameters_for(method, parameters)):
        frame = black_like(av.VideoFrame(2, 2, pixel_format), width, height)
        picture = frame_picture(frame)
        # Dark and unevenly lit, or a method might find nothing to do.
        light = np.where(np.arange(height) < height // 2, 1 / 32, 1 / 2).reshape(
            -1, *[1] * (picture.main.ndim - 1)
        )
        levels = np.random.default_rng(0).uniform(0.9, 1, picture.main.shape) * light * picture.span
        picture.main[...] += levels.astype(picture.main.dtype)
        # At dusk, `auto` goes round its denoiser.
        for changes in [{}, {"denoise": 0}] if method == "auto" else [{}]:
            enhancer = Enhancer(method, **{**parameters, **changes})
            for _ in range(2):  # some kernels run only on a frame that has a past
                enhancer(frame)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    rehearse(*json.load(sys.stdin))
