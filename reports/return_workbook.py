"""A return as a workbook: a sheet for each template, with each table in EIOPA's own grid."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import cache
from itertools import groupby
from typing import Any, BinaryIO

from xlsxwriter import Workbook

from ..engine.filing.labels import label, option_label, table_title, template_title
from ..engine.filing.tables import ClosedTable, OpenTable, Return, Value
from ..engine.filing.taxonomy import Cell, FactType, Grid, Options

_FORMATS = {
    FactType.AMOUNT: "#,##0.00",
    FactType.PERCENTAGE: "0.00##%",
    FactType.DECIMAL: "#,##0.00##",
    FactType.INTEGER: "#,##0",
    FactType.DATE: "yyyy-mm-dd",
}
_HEADING = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#DCE6F1", "border": 1}
_CODE = {"align": "center", "bg_color": "#DCE6F1", "border": 1}
_CLOSED = {"bg_color": "#A6A6A6", "border": 1}


def write_return_workbook(filing: Return, file: BinaryIO) -> None:
    with Workbook(file, {"constant_memory": True}) as workbook:
        workbook.set_properties({"created": filing.created})

        @cache
        def style(**properties: Any) -> Any:
            return workbook.add_format(properties)

        cover = _Sheet(workbook.add_worksheet("Return"), style)
        for text in summary(filing):
            cover.title(text, bold=not cover.line)
        for name, tables in groupby(filing.tables, lambda each: each.grid.code[:10]):
            sheet = _Sheet(workbook.add_worksheet(name), style)
            for table in tables:
                sheet.title(f"{table.grid.code} {table_title(table.grid)}", bold=True)
                if isinstance(table, ClosedTable):
                    sheet.closed(table)
                else:
                    sheet.open(table)
                sheet.line += 1


def summary(filing: Return) -> list[str]:
    """Return what a reviewer must know of the return, a sentence or a template to a line."""
    entry_point = filing.entry_point
    lines = [
        f"{'Annual' if entry_point.annual else 'Quarterly'} solo return of {filing.company} at "
        f"{filing.reference_date}, in {filing.currency}, taxonomy {entry_point.version}.",
        f"Reported: {', '.join(filing.filed)}.",
        *(f"Note: {each}" for each in filing.notes),
    ]
    if filing.unfilled:
        section = "filing.annual" if entry_point.annual else "filing"
        lines += [
            "THE RETURN IS NOT COMPLETE without these templates, which Lidstone does not fill:",
            *(f"  {code} {template_title(code)}" for code in filing.unfilled),
            "S.01.01 marks them as not reported, which needs a special justification. If one is "
            f"not due, give the reason under [{section}.not_reported].",
        ]
    return lines


def _spelt_out(value: str, options: Options) -> str:
    meaning = options and option_label(options[value])
    return f"{value} - {meaning}" if meaning else value


class _Sheet:
    """Writes from top to bottom. Only write_string keeps a user's "=1+1" from being a formula."""

    def __init__(self, sheet: Any, style: Callable[..., Any]) -> None:
        self.sheet, self.style, self.line = sheet, style, 0
        sheet.hide_gridlines(2)

    def title(self, text: str, *, bold: bool = False) -> None:
        self.sheet.write_string(self.line, 0, text, self.style(bold=bold))
        self.line += 1

    def headings(self, first: int, grid: Grid, codes: Sequence[str]) -> None:
        self.sheet.set_row(self.line, 45)
        for texts, look in (([label(grid, code) for code in codes], _HEADING), (codes, _CODE)):
            for column, text in enumerate(texts, start=first):
                self.sheet.write_string(self.line, column, text, self.style(**look))
            self.line += 1

    def value(self, column: int, cell: Cell | None, value: Value) -> None:
        """Write a value in its cell's type. One without a cell is a key."""
        kind, at = cell.type if cell else FactType.TEXT, (self.line, column)
        look = self.style(border=1, num_format=_FORMATS.get(kind, "@"))
        if value == "" or value != value:  # NaN differs from itself
            self.sheet.write_blank(*at, None, look)
        elif not isinstance(value, str):
            self.sheet.write_number(*at, value, look)
        elif kind is FactType.DATE:
            self.sheet.write_datetime(*at, date.fromisoformat(value), look)
        else:
            self.sheet.write_string(*at, _spelt_out(value, cell.options if cell else {}), look)

    def closed(self, table: ClosedTable) -> None:
        grid, columns = table.grid, table.grid.columns
        self.sheet.set_column(0, 0, 56)
        self.sheet.set_column(2, 2 + len(columns), 22 if len(columns) > 1 else 30)
        for code, option in table.keys.items():
            self.title(f"{code} {label(grid, code)}: {_spelt_out(option, grid.keys[code].options)}")
        self.headings(2, grid, columns)
        for row in grid.rows:
            self.sheet.write_string(
                self.line, 0, label(grid, row), self.style(border=1, shrink=True)
            )
            self.sheet.write_string(self.line, 1, row, self.style(**_CODE))
            for place, column in enumerate(columns, start=2):
                if cell := grid.cells.get((row, column)):
                    self.value(place, cell, table.cells.get((row, column), ""))
                else:
                    self.sheet.write_blank(self.line, place, None, self.style(**_CLOSED))
            self.line += 1

    def open(self, table: OpenTable) -> None:
        grid = table.grid
        codes = [*grid.keys, *grid.columns]
        self.sheet.set_column(0, 40, 24)
        self.headings(0, grid, codes)
        cells = [grid.cells.get(("", code)) for code in codes]
        for values in table.lines.reindex(columns=codes).itertuples(index=False):
            for place, (cell, value) in enumerate(zip(cells, values, strict=True)):
                self.value(place, cell, value)
            self.line += 1
