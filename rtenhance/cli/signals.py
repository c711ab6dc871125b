"""Every way of being told to stop becomes a Ctrl-C, after which the outputs are completed."""

import ctypes
import os
import signal
import sys
import threading
from typing import NoReturn

_CONSOLE_CLOSES = 2, 5, 6  # Windows' events for its close button, for logging off and for shutting down
_in_use: list[object] = []  # Windows holds a bare pointer to the handler


def stop_as_on_ctrl_c() -> None:
    # Set for Ctrl-C too, which a shell switches off in the jobs that it starts in the background.
    for stop_signal in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop_signal, signal.default_int_handler)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.default_int_handler)
        _in_use.append(handler := ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(_on_console_event))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, _hang_up)


def _hang_up(number: int, _: object) -> NoReturn:
    """A closing terminal may send two, and takes standard error with it."""
    signal.signal(number, signal.SIG_IGN)
    try:
        os.write(2, b"")
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    raise KeyboardInterrupt


def _on_console_event(event: int) -> bool:
    """Windows calls this on a thread of its own, and ends the process when it returns, or after five seconds."""
    if event in _CONSOLE_CLOSES:
        signal.raise_signal(signal.SIGINT)
        threading.Event().wait()
    return False
