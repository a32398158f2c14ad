"""The table on a sheet of a workbook."""

import json
import re
from collections.abc import Collection, Sequence
from datetime import date
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from ...core.faults import suggest
from ..cells import tidy
from ..files import InputFile
from ..headings import known_among
from .grid import Grid, NoHeaderError, check_width, header_rows
from .workbook import Workbook


def read_sheet(file: InputFile, wanted: Collection[str]) -> Grid:
    book = Workbook(file)
    rows = book.cells(name := _chosen(file, book, wanted))
    among = header_rows(file)
    scores = [known_among(row, wanted) for row in rows[among.start : among.stop]]
    if not any(scores):
        raise NoHeaderError
    header = among.start + int(np.argmax(scores))
    check_width(file, len(rows[header]))
    typed_numbers = set[str]()
    columns = [
        _column(cells[1:], typed_numbers) for cells in zip_longest(*rows[header:], fillvalue="")
    ]
    headings, *above = (list(map(_text, r)) for r in (rows[header], *rows[among.start : header]))
    file.reading = f"Workbook, sheet {name}, header in row {header + 1}"
    return Grid(
        headings,
        columns,
        np.arange(header + 1, len(rows)) + 1,
        above=above,
        typed_numbers=typed_numbers,
        sheet=name,
    )


def _chosen(file: InputFile, book: Workbook, wanted: Collection[str]) -> str:
    if (name := file.layout.sheet) is not None:
        if name not in book.names:
            raise file.refuse(f"has no sheet '{name}'; {suggest(name, book.names)}")
        return name
    if len(book.names) == 1:
        return str(book.names[0])
    tops = {name: book.cells(name, header_rows(file).stop) for name in book.names}
    scores = {
        name: max((known_among(r, wanted) for r in top), default=0) for name, top in tops.items()
    }
    if not any(scores.values()):
        raise NoHeaderError
    if len(likely := [name for name in scores if 2 * scores[name] > max(scores.values())]) > 1:
        advice = file.setting(f"sheet = {json.dumps(likely[0], ensure_ascii=False)}")
        raise file.refuse(f"has this table on several sheets, {', '.join(likely)}; {advice}")
    return str(likely[0])


def _column(cells: Sequence[Any], typed_numbers: set[str]) -> pa.Array:
    """Returns a column. Numbers among text become text, and are added to `typed_numbers`."""
    if all(type(cell) in (int, float) or cell == "" for cell in cells):
        return pa.array([None if cell == "" else float(cell) for cell in cells], pa.float64())
    typed_numbers |= {
        _text(cell) for cell in cells if type(cell) is float and not cell.is_integer()
    }
    return tidy(pa.chunked_array([list(map(_text, cells))], pa.string()))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        # With a fourth decimal, nobody can take 1.234 for a thousand and more.
        return str(int(cell)) if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell)
