"""Makes one run of a form that a browser submits twice, as a double click does."""

import asyncio
import json
import re
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from math import inf

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...tasks.service import SCHEDULED
from .guard import logged_in
from .retry_on_busy import replaying

_SUBMIT = re.compile(r"/api/deployments/[\w-]+/create_flow_run")
# The same form gets the same answer for some time. After an answer the UI empties its form, so a
# second click can also send another one. That is refused, for as long as a double click may take.
SAME_FORM_SECONDS, OTHER_FORM_SECONDS = 15, 2
_TOO_SOON = "A run was started a moment ago, so this click started none. Submit again for another."


@dataclass
class _Accepted:
    """The last form of a deployment that made a run."""

    form: bytes = b""
    answer: list[Message] = field(default_factory=list)
    moment: float = -inf


def submitted_once(app: ASGIApp, login: str | None) -> ASGIApp:
    accepted: dict[str, _Accepted] = defaultdict(_Accepted)
    one_at_a_time = asyncio.Lock()

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not _SUBMIT.fullmatch(scope["path"]):
            return await app(scope, receive, send)
        headers = Headers(scope=scope)
        # Only a browser sends its origin. A script gets as many runs as it asks for.
        if "origin" not in headers or not logged_in(headers, login):
            return await app(scope, receive, send)
        form = await Request(scope, receive).body()
        async with one_at_a_time:
            last = accepted[scope["path"]]
            age = time.monotonic() - last.moment
            if form == last.form and age < SAME_FORM_SECONDS:
                answer = last.answer
            elif age < OTHER_FORM_SECONDS:
                refusal = JSONResponse({"detail": _TOO_SOON}, HTTPStatus.CONFLICT)
                return await refusal(scope, receive, send)
            else:
                answer = await _answer(app, scope, receive, _without_schedule_tag(form))
                if answer[0]["status"] < HTTPStatus.MULTIPLE_CHOICES:
                    accepted[scope["path"]] = _Accepted(form, answer, time.monotonic())
        for message in answer:
            await send(message)
        return None

    return serve


def _without_schedule_tag(form: bytes) -> bytes:
    """Return the form without the tag that a copy of a scheduled run inherits."""
    with suppress(ValueError, LookupError, TypeError, AttributeError):  # it has no such tag
        content = json.loads(form)
        content["tags"].remove(SCHEDULED)
        return json.dumps(content, ensure_ascii=False, separators=(",", ":")).encode()
    return form


async def _answer(app: ASGIApp, scope: Scope, receive: Receive, body: bytes) -> list[Message]:
    answer: list[Message] = []

    async def keep(message: Message) -> None:
        answer.append(message)

    await app(scope, replaying([{"type": "http.request", "body": body}], receive), keep)
    return answer
