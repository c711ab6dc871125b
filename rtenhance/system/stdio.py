"""Standard input and output, where systems differ."""

import ctypes
import errno
import os
import sys
from pathlib import Path
from typing import BinaryIO


def file_on_standard_input() -> Path:
    """The name of the ordinary file that it was redirected from."""
    if sys.platform == "win32":
        import msvcrt

        name, handle = ctypes.create_unicode_buffer(32768), ctypes.c_void_p(msvcrt.get_osfhandle(0))
        ctypes.windll.kernel32.GetFinalPathNameByHandleW(handle, name, len(name), 0)
        return Path(name.value)
    if sys.platform == "darwin":  # whose /dev/stdin shares our place in the file
        import fcntl

        return Path(os.fsdecode(fcntl.fcntl(0, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0")))
    return Path("/dev/stdin")


def take_standard_input() -> BinaryIO:
    """For a thread that is to wait on it. Standard input itself is empty from then on.

    On Windows, loading SciPy looks at standard input, and hangs for as long as another thread is reading that.
    """
    taken, empty = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, 0)
    os.close(empty)
    return os.fdopen(taken, "rb")


def is_closed_pipe(error: OSError) -> bool:
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)
