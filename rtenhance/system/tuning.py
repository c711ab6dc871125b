"""Settings for a process that is ours alone. The library leaves its host's process as it is."""

import ctypes
import os
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's numbers for them


def tune_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for numpy and our children: its idle threads spin
    sys.setswitchinterval(0.001)  # a kernel that has finished should not wait 5 ms for the GIL
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # Or each frame's memory goes back to the system, and is faulted in again page by page.
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_TRIM_THRESHOLD, 64 << 20)
