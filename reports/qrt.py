"""The templates as CSV files, with a line for each cell."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from ..engine.filing.labels import label
from ..engine.filing.tables import ClosedTable, Return, Table
from ..engine.results.results import Template


def write_templates(templates: Sequence[Template], folder: Path) -> None:
    folder.mkdir()
    for code, tables in groupby(templates, lambda each: each.code[:7]):
        cells = (
            [table.code, row.code, column, row.label, table.columns[column], value]
            for table in tables
            for row in table.rows
            for column, value in row.cells.items()
        )
        _write(folder / f"{code}.csv", cells)


def write_return_csv(filing: Return, folder: Path) -> None:
    """Write a return in the same form. An open table's rows are the numbers of its lines."""
    for code, tables in groupby(filing.tables, lambda each: each.grid.template):
        _write(folder / f"{code}.csv", (cell for table in tables for cell in _cells(table)))


def _cells(table: Table) -> Iterator[list[Any]]:
    grid = table.grid
    labels = {code: label(grid, code) for code in (*grid.keys, *grid.columns)}
    if isinstance(table, ClosedTable):
        yield from (
            [grid.code, "", code, "", labels[code], key] for code, key in table.keys.items()
        )
        for (row, column), value in table.cells.items():
            yield [grid.code, row, column, label(grid, row), labels[column], value]
        return
    for number, values in enumerate(table.lines.itertuples(index=False), start=1):
        for column, value in zip(map(str, table.lines), values, strict=True):
            if pd.notna(value) and value != "":
                yield [grid.code, number, column, "", labels[column], value]


def _as_plain_text(value: object) -> object:
    """Return a cell such that a spreadsheet does not take a user's text for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value


def _write(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["table", "row", "column", "row_label", "column_label", "value"])
        writer.writerows(map(_as_plain_text, row) for row in rows)
