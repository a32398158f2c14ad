"""Finds the Prefect server that a run reports to, or starts one for the length of the run."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Self


class Server(ExitStack):
    """Entering it starts our own server, which gets ready while the caller reads its inputs."""

    _process: "subprocess.Popen[str] | None" = None

    def __enter__(self) -> Self:
        # A profile may name a server too, but asking Prefect means waiting for its import.
        if not (_configured() if "prefect" in sys.modules else os.environ.get("PREFECT_API_URL")):
            # -P: a file in the working folder must not stand in for a library.
            command = [sys.executable, "-P", "-m", "lidstone.flows.server.temporary_server"]
            self._process = self.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            )
        return self

    @contextmanager
    def connected(self) -> Iterator[None]:
        from prefect.events.worker import EventsWorker
        from prefect.settings import temporary_settings

        from ...tasks.progress import Progress

        if self._process is None or _configured():
            self.close()
            yield
            return
        assert self._process.stdout is not None
        with Progress().step("Start Prefect"):
            address = next((line for line in self._process.stdout if line.startswith("http")), "")
        if not address:
            raise OSError("Prefect's temporary server did not start")
        _bypass_proxies_on_loopback()
        settings: dict[Any, Any] = {"api.url": address.strip(), "logging.to_api.enabled": False}
        with temporary_settings(settings):
            try:
                yield
            finally:
                EventsWorker.drain_all()


def _configured() -> bool:
    from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)


def _bypass_proxies_on_loopback() -> None:
    known = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = f"{known},127.0.0.1" if known else "127.0.0.1"
