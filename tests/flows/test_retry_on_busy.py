import asyncio

import httpx
import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from lidstone.flows.server import retry_on_busy as patience


@pytest.mark.parametrize(("refusals", "status", "tries"), [(0, 201, 1), (2, 201, 3), (9, 503, 4)])
def test_a_form_outlasts_a_busy_database_and_is_stored_once(monkeypatch, refusals, status, tries):
    monkeypatch.setattr(patience, "PAUSES", (0, 0, 0))
    seen = []

    async def create(request):
        seen.append(await request.body())
        if len(seen) <= refusals:
            raise TimeoutError
        return Response("stored", 201)

    app = Starlette(
        routes=[Route("/api/runs", create, methods=["POST"])],
        exception_handlers={Exception: lambda *_: Response("busy", 503)},
    )

    async def submit():
        transport = httpx.ASGITransport(patience.patient(app), raise_app_exceptions=False)
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return await client.post("/api/runs", content=b"form")

    answer = asyncio.run(submit())
    assert (answer.status_code, answer.text) == (status, "stored" if status == 201 else "busy")
    assert seen == [b"form"] * tries
