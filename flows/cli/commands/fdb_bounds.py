"""`lidstone fdb-bounds`."""

from pathlib import Path

from ....engine.inputs.bounds_file import read_bounds_file
from ....engine.products.with_profit.fund.bounds import fdb_bounds
from ....reports.chapters.bounds import bounds_tables
from .. import terminal


def show(file: Path, *, as_json: bool) -> None:
    bounds = fdb_bounds(*read_bounds_file(file))
    if as_json:
        terminal.print_json(bounds.model_dump(mode="json", exclude={"delta"}))
    else:
        terminal.print_blocks(bounds_tables(bounds, ""))
