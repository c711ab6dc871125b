"""The registry of methods. Each is imported only when it is asked for."""

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rtenhance.errors import unknown
from rtenhance.settings import checked

if TYPE_CHECKING:
    from rtenhance.methods.base import Method

_CLASSES = {
    "auto": "auto.Auto",
    "bright-channel": "bright_channel.BrightChannel",
    "none": "none.Unchanged",
}
NAMES = tuple(_CLASSES)


def method_named(name: str) -> "type[Method[Any]]":
    if not isinstance(name, str) or name not in _CLASSES:
        raise unknown("method", name, NAMES)
    module, _, attribute = _CLASSES[name].partition(".")
    found: type[Method[Any]] = getattr(importlib.import_module(f"{__name__}.{module}"), attribute)
    return found


def parameters_for(name: str, values: Mapping[str, Any]) -> Any:
    holder = method_named(name).parameters_type
    return holder(**checked(holder, values, f"{name} parameter"))


def summary_of(name: str) -> str:
    return (method_named(name).__doc__ or "").partition("\n")[0]
