"""URLs as people paste them, and keeping their passwords out of sight."""

import os
import re
from typing import NamedTuple
from urllib.parse import quote, unquote

from rtenhance.net.secrets import MASK, Mask, hide_fields

PASSWORD_VARIABLE = "RTENHANCE_PASSWORD"

_URL = re.compile(r"([A-Za-z][A-Za-z0-9+]+)://(.*)", re.DOTALL)
_HOST_NAME = r"(?:localhost|[\w-]+(?:\.[\w-]+)+|\[[0-9A-Fa-f:.]+\])"
_HOST_AHEAD = re.compile(rf"@(?={_HOST_NAME}(?::\d+)?(?:[/?]|$)|[\w-]+:\d+(?:[/?]|$)|[\w-]+/)")
_STREAM_KEY = re.compile(r"(?i)^(rtmps?://[^/]+/[^?]+/)[^/?]+")


class Url(NamedTuple):
    scheme: str
    user: str | None
    password: str | None
    rest: str  # host, port, path and query

    def spelt(self, password: str | None) -> str:
        login = "" if self.user is None else self.user + ("" if password is None else f":{password}") + "@"
        return f"{self.scheme}://{login}{self.rest}"

    def attempts(self) -> list[str]:
        """Well-formed spellings, the likelier first: `%41` in a password may be an A or three characters."""
        if self.password is None:
            stored = os.environ.get(PASSWORD_VARIABLE) if self.user else None
            return [self.spelt(stored and quote(stored, ""))]
        readings = [unquote(self.password), self.password]
        if re.search(r"[@#/ ]|%(?![0-9A-Fa-f]{2})", self.password):  # nobody encodes half a password
            readings.reverse()
        return [self.spelt(quote(reading, "")) for reading in dict.fromkeys(readings)]

    def hidden(self, mask: Mask = lambda key: MASK) -> str:
        """With every secret replaced by its `mask`."""
        text = self._replace(rest=hide_fields(self.rest, mask)).spelt(None)
        text = _STREAM_KEY.sub(lambda match: match[1] + mask(""), text)
        return text.replace("@", f":{mask('')}@", 1) if self.password else text


def parse_url(text: str) -> Url | None:
    """None for anything without `scheme://`, such as a file name with a colon in it."""
    if not (match := _URL.fullmatch(text.strip())):
        return None
    scheme, rest = match[1].lower(), match[2]
    if "@" not in rest or re.match(rf"[^:@/]*/|{_HOST_NAME}:\d+[/?]", rest):
        return Url(scheme, None, None, rest)
    # A raw password may hold @, # or /, so the login ends at the last @ that a host follows.
    end = max((at.start() for at in _HOST_AHEAD.finditer(rest)), default=rest.rindex("@"))
    user, colon, password = rest[:end].partition(":")
    return Url(scheme, quote(unquote(user), "") or None, password if colon else None, rest[end + 1 :])


def shown(name: str, mask: Mask = lambda key: MASK) -> str:
    """A source or an output as it may be shown or stored."""
    url = parse_url(name)
    return url.hidden(mask) if url else name
