"""What the commands share that run a flow."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ...server.process import Server
from .. import terminal


@contextmanager
def with_prefect(server: Server, flows: str) -> Iterator[ModuleType]:
    """Yield the named module of flows, connected to a server. Import flows only in this block."""
    with terminal.progress():
        # The terminal shows our own progress and errors; a server still gets Prefect's logs.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        module = import_module(f"lidstone.flows.{flows}")
        with server.connected():
            yield module


def print_outputs(out: Path, *, as_json: bool) -> None:
    console = terminal.err if as_json else terminal.out
    console.print(f"Run folder: {out}")
    for path in sorted(out.glob("report.*")):
        console.print(f"Report:     {path}")
    for label, path in (("Summary:", out / "summary.pdf"), ("Annex:", out / "annex.pdf")):
        if path.exists():
            console.print(f"{label:<12}{path}")
