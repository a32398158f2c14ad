"""Finds the Prefect server that a run reports to, or starts one for the length of the run."""

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from platformdirs import user_cache_path
from prefect.events.worker import EventsWorker
from prefect.server.api.server import SubprocessASGIServer
from prefect.settings import get_current_settings, temporary_settings

from lidstone.tasks.progress import Progress


@contextmanager
def prefect_server(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Use the configured server. Without one, start our own on loopback, with no lasting data.

    `meanwhile` is done while it starts.
    """
    if get_current_settings().api.url:
        meanwhile()
        yield
        return
    _bypass_proxies_on_loopback()
    with TemporaryDirectory(prefix="lidstone-") as folder, ThreadPoolExecutor(1) as helper:
        database = Path(folder) / "prefect.db"
        settings: dict[Any, Any] = {
            "server.database.connection_url": f"sqlite+aiosqlite:///{database}",
            "server.register_blocks_on_start": False,
            "server.memoize_block_auto_registration": False,
            "server.ephemeral.startup_timeout_seconds": 180,
            "logging.to_api.enabled": False,
        }
        server = SubprocessASGIServer()
        try:
            with temporary_settings(settings):
                other_work = helper.submit(meanwhile)
                with Progress().step("Start Prefect"), _reusing_migrations(database):
                    server.start()
                other_work.result()
                with temporary_settings({"api.url": server.api_url}):
                    yield
        finally:
            EventsWorker.drain_all()
            server.stop()


def _bypass_proxies_on_loopback() -> None:
    known = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = f"{known},127.0.0.1" if known else "127.0.0.1"


@contextmanager
def _reusing_migrations(database: Path) -> Iterator[None]:
    """Building Prefect's empty database takes longer than most closes, so keep a blank copy."""
    blank = user_cache_path("lidstone") / f"prefect-{version('prefect')}-blank.db"
    reused = _copy_if_sound(blank, database)
    yield
    if reused:
        return
    with suppress(OSError, sqlite3.Error):
        blank.parent.mkdir(parents=True, exist_ok=True)
        partial = blank.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(database)) as made, closing(sqlite3.connect(partial)) as copy:
            made.backup(copy)
        partial.replace(blank)


def _copy_if_sound(blank: Path, database: Path) -> bool:
    try:
        shutil.copyfile(blank, database)
        with closing(sqlite3.connect(database)) as copy:
            copy.execute("select * from flow_run").fetchall()
    except (OSError, sqlite3.Error):
        database.unlink(missing_ok=True)
        return False
    return True
