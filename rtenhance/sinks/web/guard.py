"""Who may talk to the server, and how many at once."""

import asyncio
import hashlib
import hmac
import ipaddress
import os
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from rtenhance.errors import UsageError

MOST_CONNECTIONS = 64
_FIRST_REQUEST_SECONDS = 10
_COOKIE = "rtenhance"
_SIGN_IN = """<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>rtenhance</title><link rel="stylesheet" href="style.css">
<form class="sign-in" method="post" action="sign-in"><h1>rtenhance</h1>
<label>Token <input name="token" type="password" autofocus></label><button>Open</button>{}</form>"""


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def _digest(secret: object) -> str:
    return hashlib.sha256(str(secret).encode(errors="replace")).hexdigest()


class Guard:
    def __init__(self, host: str, token: str | None) -> None:
        self.token = token or os.environ.get("RTENHANCE_TOKEN")
        if not self.token and not _is_loopback(host):
            raise UsageError(
                f"serving on {host} would show the picture to others; set RTENHANCE_TOKEN to a secret"
            )
        self._silent: set[Any] = set()

    def limiting(self, server: web.Server) -> Callable[[], asyncio.BaseProtocol]:
        """A protocol factory that turns away connections beyond the limit, and those that never speak."""

        def drop_if_silent(connection: Any) -> None:
            if connection in self._silent:
                self._silent.remove(connection)
                connection.force_close()

        def connect() -> asyncio.BaseProtocol:
            if len(server.connections) >= MOST_CONNECTIONS:
                return _TurnedAway()
            self._silent.add(connection := server())
            asyncio.get_running_loop().call_later(_FIRST_REQUEST_SECONDS, drop_if_silent, connection)
            return connection

        return connect

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        self._silent.discard(request.protocol)
        self._check_host_and_origin(request)
        if not self.token or request.path == "/style.css":
            return await handler(request)
        signing_in = (request.method, request.path) == ("POST", "/sign-in")
        offered = (await request.post()).get("token") if signing_in else request.query.get("token")
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        proofs = _digest(offered or bearer), _digest(request.cookies.get(_COOKIE))
        # The cookie holds a digest, so the token itself is never stored in a browser.
        wanted = _digest(self.token), _digest(_digest(self.token))
        if not any(map(hmac.compare_digest, proofs, wanted)):
            if signing_in or request.path == "/":
                raise web.HTTPUnauthorized(
                    text=_SIGN_IN.format('<p role="alert">That token is wrong.</p>' * (offered is not None)),
                    content_type="text/html",
                )
            raise web.HTTPUnauthorized(text="a token is needed: add ?token=... or Authorization: Bearer ...\n")
        if signing_in or (offered and request.path == "/"):
            onward = web.HTTPSeeOther("./")
            onward.set_cookie(_COOKIE, wanted[0], httponly=True, samesite="Strict")
            raise onward
        return await handler(request)

    def _check_host_and_origin(self, request: web.Request) -> None:
        """Stops a web page from reaching us through a name that it controls, or through its visitor's browser."""
        try:
            host = urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
        except ValueError:
            host = ""
        if not (_is_loopback(host) or self.token):  # a page that borrows a name still lacks the token
            raise web.HTTPForbidden(text="unknown host name; use localhost, or set RTENHANCE_TOKEN\n")
        origin = request.headers.get("Origin")
        embedded = (
            request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
            and request.headers.get("Sec-Fetch-Dest") != "document"
        )
        if embedded or (origin and origin.partition("://")[2] != request.host):
            raise web.HTTPForbidden(text="requests from other sites are refused\n")


class _TurnedAway(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()
