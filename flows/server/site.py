"""The site beside Prefect's UI: the front page, the documents, and the mark of a final run."""

from http import HTTPStatus
from urllib.parse import parse_qsl

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from ...engine.core.faults import InputError
from ...reports.front_page import render_front_page
from ...tasks import audit
from ...tasks.run_folder import Run
from ...tasks.service import RUNS, SITE, Service, quarter_of
from .attempts import PrefectView
from .downloads import downloads_of
from .quarters import listed_quarters, run_folders

_NO_SCRIPTS = (
    "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'; "
    "form-action 'self'; frame-ancestors 'self'"
)
_HEADERS = {"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
_PAGE_HEADERS = _HEADERS | {"Content-Security-Policy": _NO_SCRIPTS}
_FORM_BYTES = 30_000


def site(service: Service) -> Starlette:
    async def front_page(_request: Request) -> Response:
        listed = await run_in_threadpool(listed_quarters, service, await PrefectView.read())
        return HTMLResponse(render_front_page(service.root.name, *listed), headers=_PAGE_HEADERS)

    def file(request: Request) -> Response:
        kind, name, wanted = (request.path_params[key] for key in ("kind", "name", "file"))
        folder = run_folders(service.root, kind).get(name)
        download = folder and downloads_of(run := Run(folder)).get(wanted)
        if not download:
            return PlainTextResponse("There is no such report.", HTTPStatus.NOT_FOUND, _HEADERS)
        headers = _PAGE_HEADERS if download.media_type == "text/html" else _HEADERS
        return Response(download.content(run), media_type=download.media_type, headers=headers)

    async def mark_as_final(request: Request) -> Response:
        if (folder := run_folders(service.root, RUNS).get(request.path_params["name"])) is None:
            return PlainTextResponse("There is no such run.", HTTPStatus.NOT_FOUND, _HEADERS)
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _FORM_BYTES:
                cause = f"The form has more than {_FORM_BYTES:,} bytes. Shorten the comment."
                return PlainTextResponse(cause, HTTPStatus.REQUEST_ENTITY_TOO_LARGE, _HEADERS)
        form, run = dict(parse_qsl(body.decode(errors="replace"))), Run(folder)
        name, role, comment = (form.get(key, "") for key in ("name", "role", "comment"))
        await run_in_threadpool(audit.sign, run, name, role, comment, final=True)
        quarter = quarter_of(run.results.valuation_date)
        return RedirectResponse(f"{SITE}/#{quarter}", HTTPStatus.SEE_OTHER)

    def refused(_request: Request, error: Exception) -> Response:
        return PlainTextResponse(str(error), HTTPStatus.CONFLICT, _HEADERS)

    return Starlette(
        routes=[
            Route(SITE, lambda _request: RedirectResponse(f"{SITE}/")),
            Route(f"{SITE}/", front_page),
            Route(f"{SITE}/{RUNS}/{{name}}/final", mark_as_final, methods=["POST"]),
            Route(SITE + "/{kind}/{name}/{file:path}", file),
        ],
        exception_handlers={InputError: refused},
    )
