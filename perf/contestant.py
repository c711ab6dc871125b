"""Times one version of rtenhance, through its public names alone, for `perf.against`.

Each line of input names a method, a file of frames and which of them come next. The answer is their mean seconds.
"""

import functools
import json
import os
import sys
import time

import av
import numpy as np

import rtenhance


@functools.lru_cache(1)
def stream(method, path):
    return rtenhance.Enhancer(method, fps=30), np.load(path, "r")


def take_turn(method, path, is_yuv, numbers):
    (enhancer, stored), spans = stream(method, path), []
    arrays = [np.array(stored[number]) for number in numbers]
    for frame in [av.VideoFrame.from_ndarray(array, "yuv420p") for array in arrays] if is_yuv else arrays:
        start = time.perf_counter()
        enhancer(frame)
        spans.append(time.perf_counter() - start)
    return np.mean(spans[1:])  # the first refills the caches after a rival's turn


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):  # the cores of a shared machine are not equally busy
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    for line in sys.stdin:
        print(json.dumps(take_turn(*json.loads(line))), flush=True)
