"""The one reader that every table goes through: CSV or Parquet, to named columns of cells."""

import csv
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from lidstone.engine.arrays import Ints
from lidstone.engine.faults import Fault, InputError
from lidstone.engine.inputs.files import InputFile

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_LINES_BEFORE_HEADER = 50
_HEAD_BYTES = 1 << 20
_LINE = re.compile(rb"([^\r\n]*)(?:\r\r\n|\r\n|\r|\n|\Z)")


def plain_name(heading: str) -> str:
    """`Sum Assured` and `sum_assured` name the same column."""
    return re.sub(r"[\s_-]+", "_", heading.strip()).casefold()


@dataclass(frozen=True, eq=False)
class RawTable:
    """Cells under plain names. Text is trimmed, and an empty cell is null.

    `faults` are the rows that could not be split into cells; they are not among `rows`.
    """

    file: InputFile
    cells: dict[str, pa.Array]
    rows: Ints
    delimiter: str | None = None
    faults: Sequence[Fault] = ()


def read_table(file: InputFile, expected: Collection[str]) -> RawTable:
    """`expected` names help to find the header and the delimiter."""
    if file.data.startswith(b"PAR1"):
        table = _read_parquet(file)
    elif file.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise file.refuse("is a workbook; save the sheet as CSV")
    else:
        table = _read_csv(file, {plain_name(name) for name in expected})
    if not len(table.rows):
        raise InputError(*table.faults or [Fault(file.name, "has no rows")])
    return table


def _read_parquet(file: InputFile) -> RawTable:
    try:
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(file.data)).read()
    except (pa.ArrowException, OSError) as error:
        raise file.refuse(f"is not a readable Parquet file ({error})") from None
    file.reading = "Parquet"
    cells = _by_name(file, table.column_names, [_tidy(column) for column in table.columns], None)
    return RawTable(file, cells, np.arange(1, table.num_rows + 1))


def _read_csv(file: InputFile, expected: set[str]) -> RawTable:
    text, encoding = file.utf8()
    header_row, delimiter, headings, start = _find_header(file, text, expected)
    body = text[start:].replace(b"\r\r\n", b"\r\n") if b"\r\r" in text else memoryview(text)[start:]
    if not len(body):
        raise file.refuse("has no rows")
    table, ragged = _split(file, pa.py_buffer(body), delimiter, len(headings))

    rows = np.arange(1, table.num_rows + len(ragged) + 1)
    rows = header_row + np.delete(rows, [row.number - 1 for row in ragged])
    faults = [
        Fault(
            file.name,
            f"has {row.actual_columns} cells where the header has {len(headings)}: "
            f"{row.text[:80]!r}",
            row=header_row + row.number,
        )
        for row in ragged
        if row.text.strip(f"{delimiter} \t\x1a")
    ]
    columns = [_tidy(column) for column in table.columns]
    if all(column.null_count for column in columns):
        filled = reduce(pc.or_, (column.is_valid() for column in columns))
        columns = [column.filter(filled) for column in columns]
        rows = rows[filled.to_numpy(zero_copy_only=False)]

    file.reading = f"CSV in {encoding}, {_DELIMITERS[delimiter]}, header in row {header_row}"
    return RawTable(file, _by_name(file, headings, columns, header_row), rows, delimiter, faults)


def _find_header(
    file: InputFile, text: bytes, expected: set[str]
) -> tuple[int, str, list[str], int]:
    """The first line, and the delimiter, that give the most expected names."""
    best, most = None, 0
    lines = zip(range(1, _LINES_BEFORE_HEADER), _LINE.finditer(text, 0, _HEAD_BYTES), strict=False)
    for row, line in lines:
        for delimiter in _DELIMITERS:
            try:
                content = line[1].decode(errors="replace")
                headings = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            found = len(expected.intersection(map(plain_name, headings)))
            if found > most:
                best, most = (row, delimiter, headings, line.end()), found
    if best is None:
        if not text.strip():
            raise file.refuse("is empty")
        raise file.refuse(f"has no header row with any of the names {', '.join(sorted(expected))}")
    return best


def _split(
    file: InputFile, body: pa.Buffer, delimiter: str, width: int
) -> tuple[pa.Table, list[pyarrow.csv.InvalidRow]]:
    names = [str(position) for position in range(width)]
    ragged: list[pyarrow.csv.InvalidRow] = []

    def note(row: pyarrow.csv.InvalidRow) -> str:
        ragged.append(row)
        return "skip"

    def read(careful: bool) -> pa.Table:
        return pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=not careful),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                ignore_empty_lines=False,
                newlines_in_values=True,
                invalid_row_handler=note if careful else None,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )

    # Only a reader on one thread knows the numbers of the rows that it cannot split.
    for careful in (False, True):
        try:
            return read(careful), ragged
        except pa.ArrowInvalid as error:
            reason = str(error)
    raise file.refuse(f"cannot be split into rows; is a quotation mark unclosed? ({reason})")


def _tidy(column: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.type not in (pa.string(), pa.large_string(), pa.string_view()):
        return column.combine_chunks()
    trimmed = pc.utf8_trim_whitespace(column.cast(pa.string())).combine_chunks()
    empty = pc.equal(pc.binary_length(trimmed), 0)
    return pc.if_else(empty, None, trimmed) if pc.any(empty).as_py() else trimmed


def _by_name(
    file: InputFile, headings: Sequence[str], columns: Sequence[pa.Array], row: int | None
) -> dict[str, pa.Array]:
    cells = {}
    for position, (heading, column) in enumerate(zip(headings, columns, strict=True), start=1):
        name = plain_name(heading)
        if name in cells:
            raise file.refuse("the header has this column twice", row, heading)
        if name or column.null_count < len(column):
            cells[name or f"(unnamed column {position})"] = column
    return cells
