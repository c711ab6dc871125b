"""Keeping passwords out of text. This imports nothing of ours, since every error passes through it."""

import re
from collections.abc import Callable

MASK = "***"
# What stands in for a secret: a function of its key in the query, or of "" for a password by any name.
Mask = Callable[[str], str]

# Cameras call their secrets anything, so a query shows only the values that are known to be harmless.
_HARMLESS = (
    "action|buffer_size|camera|channel|codec|compression|fifo_size|fps|height|latency|listen|mode|pbkeylen"
    "|pkt_size|profile|proto|resolution|stream|subtype|timeout|transportmode|ttl|unicast|videocodec|width"
)
_PASSWORD_KEY = r"(?:pass(?:word|wd|phrase)?|pas|pwd?|token|secret|key|auth)"
_PASSWORD_IN_PATH = re.compile(rf"(?i)({_PASSWORD_KEY}=)[^&]+")


def hide_fields(address: str, mask: Mask = lambda key: MASK) -> str:
    """The part of a URL after its login, without the secrets in its path and its query."""
    path, mark, query = address.partition("?")
    path = _PASSWORD_IN_PATH.sub(lambda match: match[1] + mask(""), path)
    return path + mark + "&".join(_hide_field(field, mask) for field in query.split("&"))


def _hide_field(field: str, mask: Mask) -> str:
    key, equals, value = field.partition("=")
    if not field or re.fullmatch(rf"(?i)(?:{_HARMLESS})(?:=[\w.:-]*)?", field):
        return field
    if not (equals and value.strip("=") and re.fullmatch(r"[\w.-]+", key)):
        return mask("query")  # a bare token
    return f"{key}={mask('' if re.search(rf'(?i){_PASSWORD_KEY}$', key) else key)}"


def without_secrets(message: str) -> str:
    """A last defence for text that may quote a URL, even a mistyped one."""
    message = re.sub(r"(?<=:/)(/?[^\s:/@]+:)\S+@", r"\1***@", message)
    message = re.sub(r"(?<![^\s'\"(])([^\s:/@]+:)(?!/)\S+@(?=\d+\.\d+\.\d+\.\d+)", r"\1***@", message)
    return re.sub(r"(?:\w:/|\?[\w.-]+=)\S+?(?=[:;,)'\"]*(?:\s|$))", lambda url: hide_fields(url[0]), message)
