"""The read-only site of the runs, and the guard in front of it and of Prefect."""

import base64
import hmac
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from ...engine.core.faults import InputError
from ...engine.inputs.files import is_inside
from ...engine.inputs.stored_run import MANIFEST, RESULTS
from ...engine.results.study import Study
from ...reports.headline import headline
from ...reports.run_list import Listed, render_run_list
from ...tasks.audit import reviews_of
from ...tasks.run_folder import STUDY, Run
from ...tasks.service import RUNS, SITE, STUDIES

# Only totals. Nothing with a row for each policy is served.
_SERVED = re.compile(
    r"report\.(html|pdf)|results\.(xlsx|json)|(study|manifest)\.json|qrt/[\w.-]+\.csv"
)
_TYPES = {
    ".html": "text/html",
    ".pdf": "application/pdf",
    ".json": "application/json",
    ".csv": "text/csv",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
_NO_SCRIPTS = "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'"
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def site(root: Path) -> Starlette:
    def listing(_request: Request) -> Response:
        page = render_run_list(
            sorted(_listed(root), key=lambda each: each.manifest.created, reverse=True)
        )
        return HTMLResponse(page, headers=_HEADERS | {"Content-Security-Policy": _NO_SCRIPTS})

    def file(request: Request) -> Response:
        kind, name, wanted = (request.path_params[key] for key in ("kind", "name", "file"))
        folder = {f.name: f for f in _folders(root, kind)}.get(name)
        if not (
            folder
            and _SERVED.fullmatch(wanted)
            and is_inside(folder / wanted, folder)
            and (folder / wanted).is_file()
        ):
            return PlainTextResponse("There is no such report.", 404, _HEADERS)
        try:
            run = Run(folder)
            data = (run.manifest_file if wanted == MANIFEST else run.output(wanted)).data
        except InputError as error:
            return PlainTextResponse(str(error), 409, _HEADERS)
        policy = {"Content-Security-Policy": _NO_SCRIPTS} if wanted.endswith(".html") else {}
        return Response(data, media_type=_TYPES[Path(wanted).suffix], headers=_HEADERS | policy)

    return Starlette(
        routes=[
            Route(SITE, lambda _request: RedirectResponse(f"{SITE}/")),
            Route(f"{SITE}/", listing),
            Route(SITE + "/{kind}/{name}/{file:path}", file),
        ]
    )


def _folders(root: Path, kind: str) -> list[Path]:
    found = (root / kind).glob(f"*/{MANIFEST}") if kind in (RUNS, STUDIES) else ()
    return [each.parent for each in found if is_inside(each, root)]


def _listed(root: Path) -> Iterator[Listed]:
    for folder in (*_folders(root, RUNS), *_folders(root, STUDIES)):
        with suppress(InputError):  # without a manifest to read, it is no run
            run = Run(folder)
            files = [name for name in (*run.manifest.outputs, MANIFEST) if _SERVED.fullmatch(name)]
            entry = Listed(
                folder.relative_to(root).as_posix(), run.manifest, files, reviews_of(run)[0]
            )
            try:
                if RESULTS in run.manifest.outputs:
                    entry.figures, controls = headline(run.results), run.results.controls
                else:
                    controls = Study[Any].model_validate_json(run.output(STUDY).data).controls
                entry.problems = [f"Control failed: {c.name}" for c in controls if not c.passed]
            except InputError as error:
                entry.problems = [str(error)]
            yield entry


def guarded(prefect: ASGIApp, reports: ASGIApp, login: str | None, own_host: str) -> ASGIApp:
    """One address for both. Prefect checks the same login for its API, behind its own form."""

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
        elif on_site and login and not _logged_in(headers, login):
            challenge = {"WWW-Authenticate": 'Basic realm="Lidstone", charset="UTF-8"'}
            answer = PlainTextResponse("The reports need the password.", 401, challenge)
        return await answer(scope, receive, send)

    return app


def _logged_in(headers: Headers, login: str) -> bool:
    expected = b"Basic " + base64.b64encode(login.encode())
    return hmac.compare_digest(headers.get("authorization", "").encode("latin-1"), expected)
