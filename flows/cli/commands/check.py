"""`lidstone check`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ....engine.core.faults import InputError
from ....engine.inputs.close_folder import load_close
from ....engine.inputs.findings import input_findings
from ....reports.csv import write_csv
from .. import terminal

_COLUMNS = ("file", "row", "policy_id", "column", "key", "cause")


def check(folder: Path, out: Path, overrides: Sequence[str], *, as_json: bool) -> None:
    try:
        close = load_close(folder, overrides)
    except InputError as error:
        error.add_note(_write_faults(error, out))
        raise
    rows = {name: len(portfolio.policies) for name, portfolio in close.portfolios_read.items()}
    files, findings = {f.name: f.reading for f in close.files_read()}, list(input_findings(close))
    if as_json:
        listed = [each.model_dump() for each in findings]
        terminal.print_json({"faults": [], "policies": rows, "files": files, "findings": listed})
        return
    for name, reading in files.items():
        terminal.out.print(terminal.printable(f"{name}: {reading}"))
    terminal.print_table(["Portfolio", "Policies"], [[n, f"{c:,}"] for n, c in rows.items()])
    terminal.print_verdicts([], findings)
    terminal.out.print("No faults.", style="green")


def _write_faults(error: InputError, out: Path) -> str:
    """Write the list of faults, and return a note of that. Only an earlier list is replaced."""
    table = pd.DataFrame({name: [getattr(f, name) for f in error.faults] for name in _COLUMNS})
    try:
        if out.exists():
            with out.open("rb") as earlier:
                if earlier.readline(100).strip() != ",".join(_COLUMNS).encode():
                    return f"The full list was not written, because {out} is another file."
        write_csv(table.astype({"row": "Int64"}), out)
    except OSError as failure:
        return f"The full list could not be written to {out}: {failure.strerror or failure}"
    return f"The full list is in {out}."
