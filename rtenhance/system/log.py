"""Where every message goes. The command line prints it; a program that uses the library decides for itself."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

_MOST_WARNINGS = 40
_listeners: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


class _Log(logging.LoggerAdapter[logging.Logger]):
    def warning(self, msg: object, *args: object, **kwargs: Any) -> None:
        text = str(msg) % args if args else str(msg)
        for said in _listeners.get():
            if len(said) < _MOST_WARNINGS and text not in said:
                said.append(text)
        super().warning(msg, *args, **kwargs)


log = _Log(logging.getLogger("rtenhance"))


@contextlib.contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Gathers those of this context, which a job's threads share, however quiet the logger is."""
    said: list[str] = []
    outer = _listeners.set((*_listeners.get(), said))
    try:
        yield said
    finally:
        _listeners.reset(outer)
