"""Repeats a request that Prefect's API could not answer because its database was busy.

SQLite refuses a transaction that another has overtaken. Prefect rolls it back and answers 503. Its
own client then tries again, but its UI does not, so a form that was submitted would be lost.
While a close keeps writing, each new try could be overtaken too. So a repeated request takes the
write lock before it reads, and waits for its turn.
"""

import asyncio
from collections import deque
from contextvars import ContextVar
from http import HTTPStatus
from typing import Any

from prefect.server.database.configurations import AioSqliteConfiguration
from starlette.types import ASGIApp, Message, Receive, Scope, Send

PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
_REPEATING = ContextVar("repeating", default=False)


class LockingOnRepeat(AioSqliteConfiguration):
    """Prefect's SQLite database, in which a repeated request cannot be overtaken."""

    def begin_transaction(self, session: Any, with_for_update: bool = False) -> Any:
        return super().begin_transaction(session, with_for_update or _REPEATING.get())


def retrying_on_busy(app: ASGIApp) -> ASGIApp:
    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith("/api/"):
            return await app(scope, receive, send)
        read: list[Message] = []
        before = _REPEATING.set(False)
        try:
            for pause in PAUSES:
                if await _answered(app, scope, replaying(read, receive), send):
                    return None
                _REPEATING.set(True)
                await asyncio.sleep(pause)
            return await app(scope, replaying(read, receive), send)
        finally:
            _REPEATING.reset(before)

    return serve


def replaying(read: list[Message], receive: Receive) -> Receive:
    """Return a source of the messages in `read`, and then of new ones, which it adds there."""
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
