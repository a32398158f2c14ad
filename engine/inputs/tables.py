"""The one reader that every table goes through: any format, to named columns of cells."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from ..core.faults import Fault, InputError, alike
from . import mapping
from .cells import matches
from .files import InputFile
from .footer_rows import without_footer_rows
from .formats import delimited
from .formats.dav import read_dav
from .formats.grid import Grid, NoHeaderError
from .formats.parquet import read_parquet
from .formats.prophet import read_prophet
from .formats.sheet import read_sheet
from .formats.workbook import is_workbook
from .headings import plain_name, squeezed
from .raw_table import RawTable, Totals

_MOST_NAMED = 12


def read_table(
    file: InputFile,
    expected: Collection[str],
    synonyms: Mapping[str, str] | None = None,
    *,
    id_column: str | None = None,
    may_be_empty: bool = False,
) -> RawTable:
    """Returns a file's table under Lidstone's names, with its cells not yet checked.

    `expected` names help to find the header, and are the ones that a layout may map. A heading
    among the `synonyms` takes the name that it stands for, unless a column has that name.
    """
    spellings = {squeezed(name): plain_name(name) for name in expected}
    named = set(map(squeezed, mapping.headings_named(file.layout)))
    others = {squeezed(w): name for w, name in (synonyms or {}).items() if squeezed(w) not in named}
    try:
        grid = _grid(file, {*spellings, *others, *named})
    except NoHeaderError:
        names = ", ".join(list(expected)[:_MOST_NAMED])
        advice = file.setting("columns")
        raise file.refuse(
            f"has no header row with any of the names {names}; rename them, or {advice}"
        ) from None
    grid, totals = without_footer_rows(file, grid)
    _check_last_column(file, grid)
    names_here = [spellings.get(squeezed(each), plain_name(each)) for each in grid.headings]
    names_here = [
        n if others.get(squeezed(n)) in (None, *names_here) else others[squeezed(n)]
        for n in names_here
    ]
    places = _places(names_here, grid)
    raw = RawTable(
        file,
        {name: grid.columns[place - 1] for name, place in places.items()},
        rows=grid.rows,
        received=grid.rows,
        headings=grid.headings,
        places=places,
        expected=list(spellings.values()),
        sheet=grid.sheet,
        default_mark=file.layout.decimal or ("." if grid.delimiter == "," else None),
        dates=file.layout.dates or grid.dates,
        columns_received=grid.columns,
        faults=alike([fault for fault, _ in grid.ragged_rows]),
        typed_numbers=grid.typed_numbers,
        may_be_empty=may_be_empty,
    )
    if totals:
        cells = {
            name: float(cell) if cell in grid.typed_numbers else cell
            for name, cell in zip(names_here, totals.cells, strict=True)
            if cell not in (None, "")
        }
        raw = replace(raw, totals=Totals(totals.row, cells, totals.is_labelled))
    # A header that was sorted to the bottom has its rows above it.
    is_last = any(2 * sum(map(bool, row)) > len(grid.headings) for row in grid.above)
    if not len(raw.rows) and (raw.faults or is_last or not may_be_empty):
        raise InputError(*raw.faults or [Fault(file.name, "has no rows")])
    return mapping.apply_layout(raw, id_column)


def _grid(file: InputFile, wanted: Collection[str]) -> Grid:
    if is_workbook(file):
        file.refuse_layout("a workbook", ["variant", "encoding"])
        return read_sheet(file, wanted)
    if file.layout.sheet is not None:
        raise file.refuse("is no workbook, so it has no sheet to choose")
    if file.data.startswith(b"PAR1"):
        file.refuse_layout("a Parquet file", ["variant", "header_row", "encoding"])
        return read_parquet(file)
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file.refuse("is an old or a protected workbook; save it as xlsx, without a password")
    text, encoding = file.utf8()
    if special := read_prophet(file, text) or read_dav(file, text):
        file.reading = file.reading.replace(" table", f" table in {encoding}", 1)
        return special
    file.refuse_layout("no table of the DAV", ["variant"])
    header = delimited.find_header(file, text, wanted)
    between = delimited.DELIMITERS[header.delimiter]
    file.reading = f"CSV in {encoding}, {between}, header in row {header.row}"
    return delimited.read_below(file, text, header)


def _check_last_column(file: InputFile, grid: Grid) -> None:
    unnamed = grid.delimiter == "," and len(grid.headings) > 1 and not grid.headings[-1].strip()
    if unnamed and (digits := matches(grid.columns[-1], r"^\d+%?$")).any():
        text = f"Row {grid.rows[digits][0]} has digits there. Did a comma split a number?"
        file.flag("the last column has no heading", text)


def _places(names: list[str], grid: Grid) -> dict[str, int]:
    """Returns each column's place, from 1, under a name that no other has."""
    places = {}
    for place, (name, column) in enumerate(zip(names, grid.columns, strict=True), start=1):
        if name in places:
            places[f"{name} (again, in column {place})"] = place
        elif name or column.null_count < len(column):
            places[name or f"(unnamed column {place})"] = place
    return places
