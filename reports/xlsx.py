"""The report's tables as a workbook: one sheet per chapter, with unrounded numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from .document import Block, Chapter, KeyFigures, Notice, Table, row
from .figures import Figure


def _as_table(block: Block) -> Table | None:
    if isinstance(block, KeyFigures):
        return Table("Key figures", ["Figure", "Value"], [row(*each) for each in block.figures])
    if isinstance(block, Notice):
        return Table(block.title, [], [], block.text)
    return block if isinstance(block, Table) else None


def _sheet_names(chapters: Sequence[Chapter]) -> list[str]:
    """Return names that Excel accepts: short, distinct, and without the characters it bars."""
    names = [re.sub(r"[][:*?/\\'\x00-\x1f]", " ", each.title)[:31].strip() for each in chapters]
    counts = Counter(map(str.lower, names))
    return [n if counts[n.lower()] == 1 else f"{n[:26]} {k}" for k, n in enumerate(names, start=1)]


def write_workbook(chapters: Sequence[Chapter], path: Path, created: datetime) -> None:
    with path.open("wb") as file, Workbook(file, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": created})

        @cache
        def style(**properties: Any) -> Any:
            return workbook.add_format(properties)

        for chapter, name in zip(chapters, _sheet_names(chapters), strict=True):
            sheet, line = workbook.add_worksheet(name), 0
            sheet.set_column(0, 0, 44)
            sheet.set_column(1, 200, 18)
            for table in filter(None, map(_as_table, chapter.blocks)):
                # Only write_string keeps a user's "=1+1" from becoming a formula.
                sheet.write_string(line, 0, table.caption, style(bold=True, font_size=12))
                for column, heading in enumerate(table.headings):
                    side = "right" if table.holds_figures(column) else "left"
                    sheet.write_string(
                        line + 1,
                        column,
                        heading.replace("\n", " "),
                        style(bold=True, bottom=1, align=side),
                    )
                line += 2 if table.headings else 1
                for each in table.rows:
                    bold = each.style in ("total", "group", "failed")
                    for column, cell in enumerate(each.cells):
                        if isinstance(cell, Figure) and cell.value is not None:
                            look = style(bold=bold, num_format=cell.excel_format)
                            sheet.write_number(line, column, cell.value, look)
                        elif isinstance(cell, str) and cell:
                            sheet.write_string(line, column, cell, style(bold=bold))
                    line += 1
                if table.note:
                    sheet.write_string(line, 0, table.note, style(italic=True))
                line += 2
