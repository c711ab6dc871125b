"""Pipeline files: a job's options in TOML."""

import codecs
import importlib.resources
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

import tomli_w

from rtenhance.config.fields import field_text
from rtenhance.config.job import OPTIONS, Job
from rtenhance.config.options import DEFAULT_METHOD
from rtenhance.config.settings import checked
from rtenhance.config.toml_hints import explain_toml
from rtenhance.errors import UsageError, reason, unknown
from rtenhance.net.urls import PASSWORD_VARIABLE, shown

VERSION = 1
_VARIABLE = re.compile(r"\$\$|\$\{(\w+)(?::-([^}]*))?\}")
_LARGEST = 1 << 20


def shipped() -> dict[str, Any]:
    files = importlib.resources.files("rtenhance.pipelines").iterdir()
    return dict(sorted((file.name.removesuffix(".toml"), file) for file in files if file.name.endswith(".toml")))


class Methods(Protocol):
    """What a file's method and parameters are checked against. Both raise UsageError."""

    def parameter_names(self, name: str) -> list[str]: ...

    def resolve(self, name: str, values: Mapping[str, Any], deep_mono: bool | None) -> object: ...


def read_pipeline(name: str, given: Mapping[str, Any], methods: Methods) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its options, less those that were `given`, and its parameters."""
    table = _with_plain_keys(_parse(name))
    if not table:
        raise UsageError("it is empty; start from one of the shipped pipelines")
    version, parameters = table.pop("version", VERSION), table.pop("parameters", {})
    if str(version) != str(VERSION):
        raise UsageError(f"it has format version {version}, and this rtenhance reads {VERSION}; upgrade rtenhance")
    known = OPTIONS.keys() - {"pipeline"}
    if isinstance(table.get("features"), dict):
        table["feature"] = [f"{key}={value}" for key, value in table.pop("features").items()]
    if isinstance(table.get("fields"), dict):
        try:
            table["field"] = [field_text(*each) for each in table.pop("fields").items()]
        except ValueError as wanted:
            raise UsageError(f"each field needs {wanted}") from None
    if not isinstance(parameters, dict):
        raise UsageError("parameters must be a table; start it with a line that reads [parameters]")
    parameters, method = (
        _with_plain_keys(parameters),
        OPTIONS["method"].check(_expand(table.get("method", DEFAULT_METHOD))),
    )
    of_method = methods.parameter_names(method)
    for key in table.keys() - known:
        if key in of_method:
            raise UsageError(f"{key} belongs to the method; move it below [parameters]")
        raise unknown("key", key, [*sorted(known), "features", "fields", "parameters", "version"])
    for key in parameters.keys() & known:
        raise UsageError(f"{key} is not a parameter of the method; move it above [parameters]")
    parameters = {key: _expand(value) for key, value in parameters.items()}
    methods.resolve(method, parameters, None)
    if given.get("method", method) != method:
        parameters = {}  # they were chosen for another method
    return checked(
        OPTIONS, {key: _expand(value) for key, value in table.items() if key not in given}, "key"
    ), parameters


def _with_plain_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for key, value in table.items():
        if (name := key.lower().replace("-", "_")) in plain:
            raise UsageError(f"{name} is given twice; remove one")
        plain[name] = value
    return plain


def _from_home(text: str) -> str:
    return str(Path.home()) + text[1:] if text == "~" or text.startswith(("~/", "~\\")) else text


def _parse(name: str) -> dict[str, Any]:
    path, text = Path(_from_home(name)), ""
    try:
        if not path.is_file() and not path.suffix and len(path.parts) == 1:
            if name.lower() not in shipped():
                raise unknown("pipeline", name, shipped())
            path = shipped()[name.lower()]
        with path.open("rb") as file:
            content = file.read(_LARGEST)
        return tomllib.loads(text := _decode(content))
    except OSError as error:
        raise UsageError(f"{reason(error)}; name a TOML file, or one of {', '.join(shipped())}") from None
    except UnicodeDecodeError:
        raise UsageError("it is not Unicode text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"it is not valid TOML: {explain_toml(text, reason(error))}") from None


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(content.find(0, 0, 2), "utf-8-sig")
    return re.sub(r"\r\n?", "\n", content.decode(encoding))


def _expand(value: Any) -> Any:
    if isinstance(value, list):
        return [_expand(item) for item in value]
    if not isinstance(value, str):
        return value
    if re.search(r"[\x00-\x1f]", value):
        raise UsageError("a backslash in \"double quotes\" was read as an escape; put paths in 'single quotes'")

    def look_up(match: re.Match[str]) -> str:
        if match[0] == "$$":
            return "$"
        if (found := os.environ.get(match[1]) or match[2]) is None:
            raise UsageError(f"the environment variable {match[1]} is not set; set it and run again")
        return found

    return _from_home(_VARIABLE.sub(look_up, value))


def to_toml(job: Job) -> str:
    """The job as a pipeline file, with its secrets left to the environment."""

    def storable(text: str, variable: str) -> str:
        def mask(key: str) -> str:
            return "${" + re.sub(r"\W", "_", f"{variable}_{key.upper()}" if key else variable) + "}"

        return shown(text.replace("$", "$$"), mask)

    table: dict[str, Any] = {"version": VERSION}
    for name, value in job.options().items():
        if name == "output" and value:
            table[name] = [storable(each, f"RTENHANCE_OUTPUT_{place}") for place, each in enumerate(value, 1)]
        elif name == "method" or (value != OPTIONS[name].default and name not in ("token", "overwrite")):
            table[name] = storable(value, PASSWORD_VARIABLE) if isinstance(value, str) else value
    parameters = {
        key: value.replace("$", "$$") if isinstance(value, str) else value
        for key, value in job.enhancing.parameters.items()
        if value is not None
    }
    return tomli_w.dumps(table | {"parameters": parameters})
