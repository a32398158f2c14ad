"""Adds the previous run's column to the tables that ask for one."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from .document import Block, Row, Table
from .figures import amount, long_date


def with_prior(
    blocks: Sequence[Block], earlier: Sequence[Block], dates: Sequence[date]
) -> list[Block]:
    """`earlier` is the same chapter, built from the previous results. Rows meet by their label."""
    before = {each.caption: each for each in earlier if isinstance(each, Table)}
    return [
        _joined(each, before[each.caption], *map(long_date, dates))
        if isinstance(each, Table) and each.compared and each.caption in before
        else each
        for each in blocks
    ]


def _joined(table: Table, earlier: Table, now: str, before: str) -> Table:
    column, left = table.headings.index(table.compared), list(earlier.rows)
    rows: list[Row] = []
    for each in table.rows:
        match = next((old for old in left if old.cells[0] == each.cells[0]), None)
        if match:
            left.remove(match)
        rows.append(
            replace(each, cells=[*each.cells, match.cells[column] if match else amount(None)])
        )
    for old in left:  # it has gone since, but the previous totals hold it
        place, blank = earlier.rows.index(old), [""] * (len(table.headings) - 1)
        rows.insert(
            min(place, len(rows) - 1), replace(old, cells=[old.cells[0], *blank, old.cells[column]])
        )
    headings = [*table.headings, f"{table.compared}, {before}"]
    if table.compared == "Amount":
        headings[column], headings[-1] = now, before
    return replace(table, headings=headings, rows=rows)
