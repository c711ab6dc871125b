"""Our own thread pool for kernels, which work on bands of rows without the GIL.

Numba's `parallel=True` aborts when two threads use it at once, and its children die after a fork.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from rtkernels.picture import Bands, one_band

_LEAST_PIXELS = 300_000  # a smaller band takes less time than handing it to another thread


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Keyed by process, since a forked child inherits a pool but not its threads."""
    return ThreadPoolExecutor(256, "rtenhance-band")


def bands_for(threads: int, pixels: int) -> Bands:
    most = min(threads, pixels // _LEAST_PIXELS)
    if most <= 1:
        return one_band

    def bands(count: int, work: Callable[[int, int], None]) -> None:
        parts = min(most, count)
        edges = [count * part // parts for part in range(parts + 1)]
        others = [_pool(os.getpid()).submit(work, *edges[part : part + 2]) for part in range(1, parts)]
        try:
            work(0, edges[1])
        finally:
            wait(others)
        for other in others:
            other.result()

    return bands
