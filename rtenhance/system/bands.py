"""Our own thread pool for kernels, which work on bands of rows without the GIL.

Numba's `parallel=True` aborts when two threads use it at once, and its children die after a fork.
"""

import functools
import os
import threading
from collections import deque
from collections.abc import Callable

from rtkernels.pixels.picture import Bands, one_band

_LEAST_PIXELS = 300_000  # a smaller band takes less time than handing it to another thread


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Helper:
    """A thread that runs one band at a time. Two bare locks hand over sooner than a future does."""

    def __init__(self) -> None:
        self._start, self._done = threading.Lock(), threading.Lock()
        self._start.acquire()
        self._done.acquire()
        self._error: BaseException | None = None
        threading.Thread(target=self._serve, name="rtenhance-band", daemon=True).start()

    def _serve(self) -> None:
        while self._start.acquire():
            try:
                self._work()
            except BaseException as error:
                self._error = error
            del self._work  # and with it the frame
            self._done.release()

    def begin(self, work: Callable[[], None]) -> None:
        self._work, self._error = work, None
        self._start.release()

    def wait(self) -> BaseException | None:
        self._done.acquire()
        return self._error


@functools.cache
def _idle_helpers(process: int) -> deque[_Helper]:
    """Keyed by process, since a forked child inherits the helpers but not their threads."""
    return deque()


def _take(idle: deque[_Helper]) -> _Helper:
    try:
        return idle.pop()
    except IndexError:
        return _Helper()


def bands_for(threads: int, pixels: int) -> Bands:
    most = min(threads, pixels // _LEAST_PIXELS)
    if most <= 1:
        return one_band

    def bands(count: int, work: Callable[[int, int], None]) -> None:
        parts = min(most, count)
        edges = [count * part // parts for part in range(parts + 1)]
        idle = _idle_helpers(os.getpid())
        helpers = [_take(idle) for _ in range(1, parts)]
        for part, helper in enumerate(helpers, 1):
            helper.begin(functools.partial(work, edges[part], edges[part + 1]))
        try:
            work(0, edges[1])
        finally:
            errors = [helper.wait() for helper in helpers]
            idle.extend(helpers)
        for error in filter(None, errors):
            raise error

    return bands
