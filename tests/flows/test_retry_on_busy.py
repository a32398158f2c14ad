import asyncio
import sqlite3
from contextlib import closing, suppress

import httpx
import pytest
from prefect.server.database.configurations import AioSqliteConfiguration
from sqlalchemy import text
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from lidstone.flows.server import retry_on_busy


@pytest.mark.parametrize(("refusals", "status", "tries"), [(0, 201, 1), (2, 201, 3), (9, 503, 4)])
def test_a_form_outlasts_a_busy_database_and_is_stored_once(monkeypatch, refusals, status, tries):
    monkeypatch.setattr(retry_on_busy, "PAUSES", (0, 0, 0))
    seen = []

    async def create(request):
        seen.append(await request.body())
        if len(seen) <= refusals:
            raise TimeoutError
        return Response("stored", 201)

    answer = submitted_to(create)
    assert (answer.status_code, answer.text) == (status, "stored" if status == 201 else "busy")
    assert seen == [b"form"] * tries


@pytest.mark.parametrize(
    ("kind", "status"), [(AioSqliteConfiguration, 503), (retry_on_busy.LockingOnRepeat, 201)]
)
def test_a_form_is_stored_although_a_close_writes_during_each_try(
    tmp_path, monkeypatch, kind, status
):
    monkeypatch.setattr(retry_on_busy, "PAUSES", (0, 0))
    database = kind(f"sqlite+aiosqlite:///{tmp_path / 'test.db'}")

    async def create(_request):
        session = await database.session(await database.engine())
        async with session, database.begin_transaction(session):
            await session.execute(text("select * from runs"))
            with suppress(sqlite3.OperationalError):  # the close has to wait
                close.execute("insert into runs values ('the close')")
            await session.execute(text("insert into runs values ('the form')"))
        return Response("stored", 201)

    with closing(sqlite3.connect(tmp_path / "test.db", timeout=0, isolation_level=None)) as close:
        close.execute("create table runs (name)")
        assert submitted_to(create).status_code == status


def submitted_to(create):
    app = Starlette(
        routes=[Route("/api/runs", create, methods=["POST"])],
        exception_handlers={Exception: lambda *_: Response("busy", 503)},
    )

    async def submit():
        transport = httpx.ASGITransport(
            retry_on_busy.retrying_on_busy(app), raise_app_exceptions=False
        )
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return await client.post("/api/runs", content=b"form")

    return asyncio.run(submit())
