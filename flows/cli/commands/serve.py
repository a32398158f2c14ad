"""`lidstone serve`: Prefect's server, the deployments and the site, in one process."""

import asyncio
import os
import socket
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import uvicorn
from cronsim import CronSim, CronSimError
from filelock import FileLock, Timeout

from ....engine.core.faults import Fault, InputError
from ....tasks.service import SITE, VARIABLE, Service
from ...server.addresses import ignore_proxies, is_loopback
from ...server.listening import listen
from .. import terminal

PASSWORD, USER, STATE = "LIDSTONE_PASSWORD", "lidstone", ".lidstone-server"
_SHORTEST_PASSWORD = 8


def serve(service: Service, host: str, port: int) -> None:
    due, login, state = _next_run(service), _login(host), service.root / STATE
    if not service.root.is_dir():
        raise InputError(Fault(str(service.root), "is not a folder"))
    state.mkdir(mode=0o700, exist_ok=True)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with (
            FileLock(state / "lock", timeout=0),
            socket.create_server((host, port), family=family) as listener,
        ):
            local = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            address = (
                f"http://{f'[{local}]' if ':' in local else local}:{listener.getsockname()[1]}"
            )
            _configure(service, state, address, login)
            ready = (
                f"Reports:  {address}{SITE}/  (start here)\nPrefect:  {address}/\n"
                f"Next run: {due:%Y-%m-%d %H:%M} {service.timezone}, closing "
                f"{service.quarter_before(due)}"
            )
            _run(service, state, listener, login, host, ready)
    except Timeout:
        raise InputError(Fault(str(service.root), "is served already")) from None


def _next_run(service: Service) -> datetime:
    try:
        return next(CronSim(service.cron, datetime.now(UTC).astimezone(ZoneInfo(service.timezone))))
    except (CronSimError, StopIteration) as error:
        raise InputError(
            Fault("the schedule", f"'{service.cron}' never falls due. {error}")
        ) from None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        cause = f"'{service.timezone}' is no time zone, such as Europe/Berlin"
        raise InputError(Fault("--timezone", cause)) from None


def _login(host: str) -> str | None:
    """Return USER:PASSWORD, or None where the server needs no password and has none."""
    password = os.environ.get(PASSWORD, "")
    if not password and is_loopback(host):
        return None
    if len(password) < _SHORTEST_PASSWORD:
        cause = f"must hold a password of {_SHORTEST_PASSWORD} characters or more"
        raise InputError(Fault(PASSWORD, f"{cause}, to serve on {host}"))
    if not password.isascii():
        cause = "has an umlaut or another character outside ASCII, which Prefect's login rejects"
        raise InputError(Fault(PASSWORD, f"{cause}; choose a password without one"))
    return f"{USER}:{password}"


def _configure(service: Service, state: Path, address: str, login: str | None) -> None:
    """Set the environment, before Prefect is imported. Each run's process inherits it."""
    for name in [name for name in os.environ if name.startswith("PREFECT_API")]:
        del os.environ[name]
    settings = {
        "HOME": str(state),
        "API_URL": f"{address}/api",
        "SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{state / 'prefect.db'}",
        "SERVER_UI_API_URL": "/api",
        "SERVER_UI_STATIC_DIRECTORY": str(state / "ui"),
        "SERVER_CORS_ALLOWED_ORIGINS": address,
        "SERVER_REGISTER_BLOCKS_ON_START": "false",
        "SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "2",
        "LOGGING_EXTRA_LOGGERS": "lidstone",
    }
    if login:
        settings |= {"API_AUTH_STRING": login, "SERVER_API_AUTH_STRING": login}
    os.environ.update({f"PREFECT_{name}": value for name, value in settings.items()})
    os.environ[VARIABLE] = service.model_dump_json()
    ignore_proxies()


def _run(
    service: Service, state: Path, listener: socket.socket, login: str | None, host: str, ready: str
) -> None:
    from prefect.server.api.server import create_app
    from prefect.server.database.dependencies import set_database_config

    from ...server.guard import guarded
    from ...server.retry_on_busy import LockingOnRepeat, retrying_on_busy
    from ...server.schedule import deploy
    from ...server.site import site
    from ...server.submissions import submitted_once

    set_database_config(LockingOnRepeat(os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"]))
    prefect = submitted_once(retrying_on_busy(create_app(final=True)), login)
    app = guarded(prefect, site(service), login, host)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=5))
    thread = listen(server, listener, f"Prefect's server did not start; its data are in {state}")

    async def work() -> None:
        runner = await deploy(service, state)
        terminal.out.print(ready)
        if login:
            terminal.out.print(f"Log in as {USER}, or in Prefect as {USER}:PASSWORD.")
        await runner.start()

    try:
        asyncio.run(work())
    except KeyboardInterrupt:
        pass
    finally:
        server.should_exit = True
        thread.join(15)
