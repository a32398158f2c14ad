"""`lidstone aggregate`."""

from pathlib import Path

from ....engine.inputs.aggregate_file import aggregate_file
from ....reports.figures import amount
from ....reports.names import SCR_NAMES
from .. import terminal


def show(file: Path, *, as_json: bool) -> None:
    found = aggregate_file(file)
    if as_json:
        terminal.print_json(found)
        return
    scr = {key: v["total"] if isinstance(v, dict) else v for key, v in found["scr"].items()}
    rows = {name: scr[key] for key, name in SCR_NAMES.items()}
    rows |= {"Linear MCR": found["mcr"]["linear"], "MCR": found["mcr"]["total"]}
    headings = [f"Rules of {found['rules']}", "Amount"]
    terminal.print_table(headings, ([name, str(amount(value))] for name, value in rows.items()))
