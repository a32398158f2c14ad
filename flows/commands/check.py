"""`lidstone check`."""

from collections.abc import Sequence
from pathlib import Path

from lidstone.engine.inputs.close import load_close
from lidstone.flows import terminal


def check(folder: Path, overrides: Sequence[str], *, as_json: bool) -> None:
    close = load_close(folder, overrides)
    rows = {name: len(portfolio.policies) for name, portfolio in close.portfolios.items()}
    files = {name: file.reading for name, file in close.files.items()}
    if as_json:
        terminal.print_json({"faults": [], "policies": rows, "files": files})
        return
    for name, reading in files.items():
        terminal.out.print(terminal.printable(f"{name}: {reading}"))
    terminal.print_table(["Portfolio", "Policies"], [[n, f"{c:,}"] for n, c in rows.items()])
    terminal.out.print("No faults.", style="green")
