"""The registry of methods. Each is imported only when it is asked for."""

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rtenhance.config.settings import checked, settings_of
from rtenhance.errors import UsageError, unknown

if TYPE_CHECKING:
    from rtenhance.methods.shared.base import Method

_CLASSES = {
    "auto": "auto.method.Auto",
    "infrared": "infrared.method.Infrared",
    "bright-channel": "published.bright_channel.BrightChannel",
    "perceived-reflectance": "published.perceived_reflectance.PerceivedReflectance",
    "guided-msr": "published.guided_msr.GuidedMsr",
    "adaptive-light": "published.adaptive_light.AdaptiveLight",
    "color-fusion": "published.color_fusion.ColorFusion",
    "ssr": "baselines.retinex.Ssr",
    "msr": "baselines.retinex.Msr",
    "msrcr": "baselines.retinex.Msrcr",
    "clahe": "baselines.clahe.Clahe",
    "none": "baselines.none.Unchanged",
}
NAMES = tuple(_CLASSES)


def method_named(name: str) -> "type[Method[Any]]":
    if not isinstance(name, str) or name not in _CLASSES:
        raise unknown("method", name, NAMES)
    module, _, attribute = _CLASSES[name].rpartition(".")
    found: type[Method[Any]] = getattr(importlib.import_module(f"{__name__}.{module}"), attribute)
    return found


def parameters_for(name: str, values: Mapping[str, Any]) -> Any:
    holder = method_named(name).parameters_type
    return holder(**checked(settings_of(holder), values, f"{name} parameter"))


def summary_of(name: str) -> str:
    return (method_named(name).__doc__ or "").partition("\n")[0]


def resolve(name: str, values: Mapping[str, Any], deep_mono: bool | None) -> tuple[str, Any]:
    """The method that will run, and its parameters. On deep mono, `auto` means `infrared`.

    Until the frames are known, `deep_mono` is None and the parameters may suit either.
    """
    if name != "auto":
        return name, parameters_for(name, values)
    keys = {key.replace("-", "_") for key in values}
    own, thermal = (settings_of(method_named(each).parameters_type).keys() for each in ("auto", "infrared"))
    if deep_mono is None:
        deep_mono = bool(keys - own) and keys <= thermal
    for key in keys & (own - thermal if deep_mono else thermal - own):
        means = "on mono input deeper than 8 bits, auto means infrared"
        raise UsageError(
            f"{means}, which has no {key}; leave it out"
            if deep_mono
            else f"{key} is a parameter of infrared; add --method infrared"
        )
    name = "infrared" if deep_mono else name
    return name, parameters_for(name, values)


def parameter_names(name: str) -> list[str]:
    names = (name, "infrared") if name == "auto" else (name,)
    return list({key: None for each in names for key in settings_of(method_named(each).parameters_type)})
