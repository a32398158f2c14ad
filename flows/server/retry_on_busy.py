"""Repeats a request that Prefect's API could not answer because its database was busy.

SQLite refuses a transaction that another has overtaken. Prefect rolls it back and answers 503. Its
own client then tries again, but its UI does not, so a form that was submitted would be lost.
"""

import asyncio
from collections import deque
from http import HTTPStatus

from starlette.types import ASGIApp, Message, Receive, Scope, Send

PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)


def patient(app: ASGIApp) -> ASGIApp:
    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith("/api/"):
            return await app(scope, receive, send)
        read: list[Message] = []
        for pause in PAUSES:
            if await _answered(app, scope, _replaying(read, receive), send):
                return None
            await asyncio.sleep(pause)
        return await app(scope, _replaying(read, receive), send)

    return serve


def _replaying(read: list[Message], receive: Receive) -> Receive:
    """Keeps only what Prefect asks for, so nothing of a request that lacks the password."""
    earlier = deque(read)

    async def replay() -> Message:
        if earlier:
            return earlier.popleft()
        read.append(await receive())
        return read[-1]

    return replay


async def _answered(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> bool:
    busy = False

    async def unless_busy(message: Message) -> None:
        nonlocal busy
        busy = busy or message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
        if not busy:
            await send(message)

    try:
        await app(dict(scope), receive, unless_busy)
    except Exception:
        if not busy:  # Starlette raises again what it has answered
            raise
    return not busy
