"""Finds the Prefect server that a run reports to, or starts one for the length of the run."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Self
from urllib.parse import urlsplit

from .addresses import ignore_proxies, is_loopback

_ANSWER_SECONDS = 10


class Server(ExitStack):
    """Entering it starts our own server, which gets ready while the caller reads its inputs."""

    _process: "subprocess.Popen[str] | None" = None

    def __enter__(self) -> Self:
        # A profile may name a server too, but asking Prefect means waiting for its import.
        imported = "prefect" in sys.modules
        if not (_configured_url() if imported else os.environ.get("PREFECT_API_URL")):
            # -P: a file in the working folder must not stand in for a library.
            command = [sys.executable, "-P", "-m", "lidstone.flows.server.temporary_server"]
            self._process = self.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            )
        return self

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Make the flows in this block report to the user's server, or else to our own."""
        from prefect.events.clients import NullEventsClient
        from prefect.events.worker import EventsWorker
        from prefect.settings import temporary_settings

        from ...tasks.progress import Progress

        if url := _configured_url():
            self.close()
            _require_answer(url)
            yield
            return
        assert self._process is not None
        assert self._process.stdout is not None
        with Progress().step("Start Prefect"):
            address = next((line for line in self._process.stdout if line.startswith("http")), "")
        if not address:
            raise OSError("Prefect's temporary server did not start")
        ignore_proxies()
        # Our own server decides the flow's states. It keeps no history, so it is sent none.
        settings: dict[Any, Any] = {
            "api.url": address.strip(),
            "logging.to_api.enabled": False,
            "client.server_version_check_enabled": False,
        }
        EventsWorker.set_client_override(NullEventsClient)
        with temporary_settings(settings):
            try:
                yield
            finally:
                EventsWorker.drain_all()
                EventsWorker.set_client_override(None)


def _configured_url() -> str | None:
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def _require_answer(url: str) -> None:
    """Raise an OSError with the cause and the remedy, unless the user's server can be used."""
    from prefect.client.orchestration import get_client

    try:
        if is_loopback(urlsplit(url).hostname or ""):
            ignore_proxies()
        with get_client({"timeout": _ANSWER_SECONDS}, sync_client=True) as client:
            client.hello()
    except Exception as error:  # of the address, the network, a proxy or the login
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise OSError(
            f"PREFECT_API_URL names {url}, which cannot be used ({cause}). Start that server, or "
            "remove the setting from the environment, the .env file or Prefect's profile."
        ) from None
