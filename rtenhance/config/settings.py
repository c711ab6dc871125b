"""Dataclass fields that carry their own help and limits, and checking of users' values against them."""

import dataclasses
import math
import numbers
import os
import re
import typing
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from rtenhance.errors import UsageError, unknown

T = TypeVar("T")


@dataclasses.dataclass(frozen=True)
class Rule:
    help: str
    low: float | None = None
    high: float | None = None
    choices: tuple[Any, ...] = ()
    parse: Callable[[Any], Any] | None = None  # raises ValueError with the form that it wants
    metavar: str | None = None

    @property
    def allowed(self) -> str:
        if self.choices:
            return ", ".join(map(str, self.choices))
        if self.low is None:
            return ""
        return f"{self.low:g} or more" if self.high is None else f"{self.low:g} to {self.high:g}"


@dataclasses.dataclass(frozen=True)
class Setting:
    name: str
    kind: type
    default: Any
    rule: Rule

    def check(self, value: Any) -> Any:
        """The value as the field's type. Text is accepted, as it comes from a command line."""
        if value is None and self.default is None:
            return None
        rule = self.rule
        try:
            parsed = (rule.parse or _PARSERS[self.kind])(value)
        except ValueError as wanted:
            raise UsageError(f"{self.name} must be {wanted}, not {value!r}") from None
        if rule.choices and isinstance(parsed, str):
            parsed = parsed.lower()
        if rule.choices and parsed not in rule.choices:
            raise unknown(self.name, parsed, map(str, rule.choices))
        if (rule.low is not None and parsed < rule.low) or (rule.high is not None and parsed > rule.high):
            raise UsageError(f"{self.name} must be {rule.allowed}, not {value}")
        return parsed


def setting(default: Any, help: str, low: float | None = None, high: float | None = None, **rule: Any) -> Any:
    return dataclasses.field(default=default, metadata={"rule": Rule(help, low, high, **rule)})


def settings_of(holder: Any) -> dict[str, Setting]:
    found = {}
    for field in dataclasses.fields(holder):
        if "rule" in field.metadata:
            kind = field.type
            if type(None) in typing.get_args(kind):
                kind = typing.get_args(kind)[0]
            kind = typing.get_origin(kind) or kind
            found[field.name] = Setting(field.name, typing.cast(type, kind), field.default, field.metadata["rule"])
    return found


def checked(known: Mapping[str, Setting], values: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """`values` as their settings' types. A dash in a name is read as an underscore."""
    result = {}
    for key, value in values.items():
        name = key.replace("-", "_")
        if name not in known:
            raise unknown(kind, key, known)
        result[name] = known[name].check(value)
    return result


def number(value: Any) -> float:
    try:
        if isinstance(value, str | numbers.Real) and not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    except (ValueError, OverflowError):
        pass
    raise ValueError("a number such as 2 or 0.5")


def numbers_in(value: Any) -> list[float]:
    """From a list, or from text with commas or colons. None of them if any is not a number."""
    parts = value if isinstance(value, list | tuple) else re.split("[,:]", str(value))
    try:
        return [number(part) for part in parts]
    except ValueError:
        return []


def whole_number(value: Any) -> int:
    try:
        if number(value).is_integer():
            return int(number(value))
    except ValueError:
        pass
    raise ValueError("a whole number")


def text(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or "\0" in (spelt := os.fspath(value)) or not spelt:
        raise ValueError("text")
    return str(spelt)


def texts(value: Any) -> tuple[str, ...]:
    if value is None:
        return ()
    return tuple(map(text, value if isinstance(value, list | tuple) else [value]))


def switch(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "on", "yes", "1", "false", "off", "no", "0"):
        raise ValueError("true or false")
    return word in ("true", "on", "yes", "1")


def rectangle(value: Any) -> str:
    parts = [str(part).strip() for part in (value if isinstance(value, list | tuple) else str(value).split(","))]
    if (
        len(parts) != 4
        or not all(re.fullmatch("[0-9]{1,5}", part) for part in parts)
        or not min(map(int, parts[2:]))
    ):
        raise ValueError("X,Y,WIDTH,HEIGHT in pixels, such as 400,300,160,80")
    return ",".join(parts)


def seconds(value: Any) -> float:
    """From 90, 90s, 10m, 1h30m, 500ms, 1:30 or 01:02:03.5."""
    spelt, amount = str(value).strip().lower(), r"\d*\.?\d+"
    if re.fullmatch(rf"(\d+:){{1,2}}{amount}", spelt):
        return sum(float(part) * 60.0**place for place, part in enumerate(reversed(spelt.split(":"))))
    units = {"ms": 0.001, "s": 1, "min": 60, "m": 60, "h": 3600, "d": 86400}
    term = rf"({amount}) ?({'|'.join(units)}) ?"
    if re.fullmatch(f"({term})+", spelt):
        return sum(float(count) * units[unit] for count, unit in re.findall(term, spelt))
    try:
        return number(value)
    except ValueError:
        raise ValueError("a time such as 90, 10m or 1:30:00") from None


_PARSERS: dict[type, Callable[[Any], Any]] = {
    float: number,
    int: whole_number,
    str: text,
    bool: switch,
    tuple: texts,
}
