"""Takes off a grid what is no part of the table: empty rows, repeated headers, totals and notes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .cells import as_bools
from .files import InputFile
from .formats.grid import Grid
from .headings import known_among, squeezed

_TOTAL = re.compile(
    r"(grand )?(totals?|totale?|totaal|totalt|sum|summe|summa|gesamt(summe)?)"
    r"\W*(\(\d+ [^\W\d]+\))?",
    re.I,
)
_NUMBER = re.compile(r"[-+−(]?[\d\s.,'’]*\d[\d\s.,]*(e[-+]?\d+)?[%)]?", re.I)  # noqa: RUF001
_NOTE = re.compile(r"#.*|.*[^\W\d]{2}.*\s.*[^\W\d]{2}.*|\W*\d+ [^\W\d]+\W*|[^\W\d]+:\s.*", re.S)
_LABELLED = re.compile(r"#|[^\W\d]+:\s")
_MOST_NOTES = 10


class TotalsRow(NamedTuple):
    row: int
    cells: Sequence[Any]
    is_labelled: bool


def without_footer_rows(file: InputFile, grid: Grid) -> tuple[Grid, TotalsRow | None]:
    """Returns the grid without empty rows, repeated headers and footer rows; and its totals row."""
    if grid.columns and all(column.null_count for column in grid.columns):
        grid = grid.only(as_bools(reduce(pc.or_, (column.is_valid() for column in grid.columns))))
    grid, notes = _without_repeated_headers(file, grid), list[int]()
    _refuse_rows_above(file, grid)
    while len(grid.rows) > 1 and len(notes) < _MOST_NOTES:
        row, cells, rest = _last(grid)
        filled = [cell for cell in cells if cell not in (None, "")]
        # A note may hold the delimiter. Then it has too few cells, and no figure among them.
        is_prose = len(cells) < len(grid.columns) and not any(map(_is_figure, filled))
        text = ", ".join(map(str, filled))[:300] if filled else "#"
        if (len(filled) > 1 and not (is_prose and _LABELLED.match(text))) or not _is_note(
            text, grid
        ):
            break
        grid = rest
        notes.append(row)
    if notes:
        file.reading += f"; notes from row {min(notes)} on are not read"
    if len(grid.rows) < 2:
        return grid, None
    row, cells, rest = _last(grid)
    words = [c for c in cells if isinstance(c, str) and c and not _NUMBER.fullmatch(c[:100])]
    labelled = len(words) == 1 and bool(_TOTAL.fullmatch(words[0]))
    lacks_id = not words and cells[0] in (None, "") and not rest.columns[0].null_count
    lacks_id = lacks_id and any(cell in (None, "") for cell in cells[1:])  # else it is a row
    if not (labelled or lacks_id) or len(cells) != len(grid.columns):
        return grid, None
    return rest, TotalsRow(row, cells, labelled)


def _is_figure(cell: object) -> bool:
    """Returns whether the cell starts like a number or a date."""
    return bool(re.match(r"[-+−(]?[.,]?\d", str(cell).strip()))


def _refuse_rows_above(file: InputFile, grid: Grid) -> None:
    """Raises InputError if data rows stand above the header.

    That happens where a sheet was sorted with its header, or two extracts were joined.
    """
    if not (grid.above and len(grid.rows)):
        return
    first = [column[0].as_py() for column in grid.columns]
    names, under_header = {squeezed(each) for each in grid.headings} - {""}, False
    for row, cells in enumerate(grid.above, start=1):
        both = [
            (_is_figure(above), _is_figure(below))
            for above, below in zip(cells, first, strict=False)
            if above.strip() and below is not None
        ]
        is_similar = (
            (len(both) > 3 or 3 * len(both) > 2 * (len(first) - first.count(None)))
            and 4 * sum(above != below for above, below in both) <= len(both)
            and (True, True) in both
        )
        if is_similar or (under_header and any(map(_is_figure, cells))):
            advice = file.setting(f"header_row = {len(grid.above) + 1}")
            cause = (
                f"looks like a row of the table, but is above its header; if it is none, {advice}"
            )
            raise file.refuse(cause, row)
        under_header = 2 * known_among(cells, names) > len(names)


def _is_note(text: str, grid: Grid) -> bool:
    """Returns whether the text is a note, and not a row that was added with another delimiter."""
    width = len(grid.columns)
    for delimiter in [*",;|\t", None] if width > 2 else list(",;|\t"):
        cells = text.split(delimiter)
        if len(cells) == width > 1 and any(_NUMBER.fullmatch(cell) for cell in cells):
            return text.startswith("#")
    return bool(_NOTE.fullmatch(text))


def _last(grid: Grid) -> tuple[int, list[Any], Grid]:
    """Returns the last row's number and cells, and the grid without that row."""
    if grid.ragged_rows and (row := grid.ragged_rows[-1][0].row or 0) > grid.rows[-1]:
        return (
            row,
            [c.strip() for c in grid.ragged_rows[-1][1]] or ["?"],
            replace(grid, ragged_rows=grid.ragged_rows[:-1]),
        )
    plain = (pa.types.is_string, pa.types.is_floating, pa.types.is_integer)
    cells = [
        c[-1].as_py() if any(kind(c.type) for kind in plain) else "typed" for c in grid.columns
    ]
    return int(grid.rows[-1]), cells, grid.only(slice(-1))


def _without_repeated_headers(file: InputFile, grid: Grid) -> Grid:
    """Returns the grid without the headers of later pages, or of extracts that were appended."""
    repeats = np.full(len(grid.rows), any(grid.headings))
    for heading, column in zip(grid.headings, grid.columns, strict=True):
        if heading.strip() and repeats.any():
            is_text = pa.types.is_string(column.type)
            repeats &= as_bools(pc.equal(column, heading.strip())) if is_text else False
    if not repeats.any():
        return grid
    file.reading += f"; the header is repeated {repeats.sum()} times"
    return grid.only(~repeats)
