"""The templates as CSV files, with a line for each cell."""

import csv
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from ..engine.results.results import Template


def write_templates(templates: Sequence[Template], folder: Path) -> None:
    folder.mkdir()
    for code, tables in groupby(templates, lambda each: each.code[:7]):
        with (folder / f"{code}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["table", "row", "column", "row_label", "column_label", "value"])
            writer.writerows(
                [table.code, row.code, column, row.label, table.columns[column], value]
                for table in tables
                for row in table.rows
                for column, value in row.cells.items()
            )
