"""The guard in front of the site and of Prefect: the password, and where a request comes from."""

import base64
import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from ...tasks.service import SITE

_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def guarded(prefect: ASGIApp, reports: ASGIApp, login: str | None, own_host: str) -> ASGIApp:
    """Return both at one address. Prefect itself checks the same login for its API."""

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await prefect(scope, receive, send)
        headers, on_site = Headers(scope=scope), f"{scope['path']}/".startswith(f"{SITE}/")
        host, origin = headers.get("host", ""), headers.get("origin")
        answer = reports if on_site else prefect
        # A web page must not reach the server through the browser of someone who may use it.
        foreign = not login and urlsplit(f"//{host}").hostname not in (*_LOOPBACK, own_host)
        if foreign or (origin is not None and urlsplit(origin).netloc != host):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close"})
            answer = PlainTextResponse(
                "The request comes from, or is meant for, another site.", 403
            )
        elif on_site and not logged_in(headers, login):
            challenge = {"WWW-Authenticate": 'Basic realm="Lidstone", charset="UTF-8"'}
            answer = PlainTextResponse("The reports need the password.", 401, challenge)
        return await answer(scope, receive, send)

    return app


def logged_in(headers: Headers, login: str | None) -> bool:
    """Return whether a request has the password, or the server needs none."""
    if login is None:
        return True
    expected = b"Basic " + base64.b64encode(login.encode())
    return hmac.compare_digest(headers.get("authorization", "").encode("latin-1"), expected)
