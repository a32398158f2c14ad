"""A Prefect server on loopback that keeps no data, as a process of its own.

It prints its address when it is ready, and ends when its standard input closes. So it does not
outlive a run that is killed.
"""

import asyncio
import gc
import os
import shutil
import signal
import socket
import sqlite3
import sys
import threading
import traceback
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from tempfile import mkdtemp
from typing import NoReturn

from platformdirs import user_cache_path


def main() -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run needs its server to wind up
    folder = Path(mkdtemp(prefix="lidstone-"))

    def end() -> NoReturn:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)  # there is nothing to keep, and a clean shutdown takes seconds

    def fail(failure: threading.ExceptHookArgs) -> None:
        traceback.print_exception(failure.exc_value)
        end()

    signal.signal(signal.SIGTERM, lambda *_: end())
    threading.excepthook = fail
    threading.Thread(target=_serve, args=(folder / "prefect.db",), daemon=True).start()
    sys.stdin.read()
    end()


def _serve(database: Path) -> None:
    gc.disable()  # what the imports make stays, and this process answers only a few requests
    os.environ.update(
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{database}",
        PREFECT_SERVER_UI_ENABLED="false",
    )
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface
    from sqlalchemy.orm import configure_mappers

    from .listening import listen

    # Building Prefect's empty database takes longer than most closes, so a blank copy is kept.
    blank = user_cache_path("lidstone") / f"prefect-{version('prefect')}-blank.db"
    if not _copy_if_sound(blank, database):
        asyncio.run(provide_database_interface().create_db())
        _keep(database, blank)
    configure_mappers()  # now, and not while the run waits for its first answer
    listener = socket.create_server(("127.0.0.1", 0))
    app = create_app(ephemeral=True)
    # The lifespan would start the services that keep a history, which nobody could ever read here.
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="off"))
    listen(server, listener, "Prefect's server has stopped")
    with suppress(BrokenPipeError):
        print(f"http://127.0.0.1:{listener.getsockname()[1]}/api", flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe from here on


def _copy_if_sound(blank: Path, database: Path) -> bool:
    try:
        shutil.copyfile(blank, database)
        with closing(sqlite3.connect(database)) as copy:
            copy.execute("select * from flow_run").fetchall()
    except (OSError, sqlite3.Error):
        database.unlink(missing_ok=True)
        return False
    return True


def _keep(database: Path, blank: Path) -> None:
    with suppress(OSError, sqlite3.Error):
        blank.parent.mkdir(parents=True, exist_ok=True)
        partial = blank.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(database)) as made, closing(sqlite3.connect(partial)) as copy:
            made.backup(copy)
        partial.replace(blank)


if __name__ == "__main__":
    main()
