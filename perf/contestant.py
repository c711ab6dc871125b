"""Times one version of rtenhance, through its public names alone, for `perf.against`.

Each line of input names a method and a file of frames; each line of output has the seconds that each frame took.
"""

import functools
import json
import os
import sys
import time

import av
import numpy as np

import rtenhance


@functools.cache
def stream(method, path, is_yuv):
    frames = [av.VideoFrame.from_ndarray(array, "yuv420p") if is_yuv else array for array in np.load(path)]
    # There and back, so that the end of a pass is no cut.
    return rtenhance.Enhancer(method), frames + frames[-2:0:-1]


def one_pass(enhancer, frames):
    spans = []
    for frame in frames:
        start = time.perf_counter()
        enhancer(frame)
        spans.append(time.perf_counter() - start)
    return spans[2:]  # these compile, or refill the caches after a rival's turn


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):  # the cores of a shared machine are not equally busy
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    for line in sys.stdin:
        print(json.dumps(one_pass(*stream(*json.loads(line)))), flush=True)
