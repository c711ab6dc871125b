"""Real-time enhancement of dark and infrared video on an ordinary CPU.

Only the names in `__all__` are public.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rtenhance.errors import Error, InputError, OutputError, UsageError
from rtenhance.version import VERSION as __version__

if TYPE_CHECKING:
    from rtenhance import metrics
    from rtenhance.archive.coordinator import BatchReport, batch
    from rtenhance.enhancer import Enhancer, enhance
    from rtenhance.runner.frames import EnhancedFrame, frames
    from rtenhance.runner.report import Report
    from rtenhance.runner.run import run
    from rtenhance.tools.still.command import Still, still

__all__ = [
    "BatchReport",
    "EnhancedFrame",
    "Enhancer",
    "Error",
    "InputError",
    "OutputError",
    "Report",
    "Still",
    "UsageError",
    "__version__",
    "batch",
    "enhance",
    "frames",
    "metrics",
    "run",
    "still",
]

# Imported on first use: numba and av would triple the time that `rtenhance --help` takes.
_HOMES = {
    "Enhancer": "enhancer",
    "enhance": "enhancer",
    "batch": "archive.coordinator",
    "BatchReport": "archive.coordinator",
    "frames": "runner.frames",
    "EnhancedFrame": "runner.frames",
    "run": "runner.run",
    "Report": "runner.report",
    "still": "tools.still.command",
    "Still": "tools.still.command",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "metrics":
            return importlib.import_module("rtenhance.metrics")
        if name not in _HOMES:
            raise AttributeError(f"module 'rtenhance' has no attribute {name!r}")
        return getattr(importlib.import_module(f"rtenhance.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
