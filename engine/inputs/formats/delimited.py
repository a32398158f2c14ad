"""Text with commas, semicolons, tabs or bars between its cells, or aligned with spaces."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate, islice, product
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...core.faults import Fault
from ...core.kernels.threads import map_in_order
from .. import limits
from ..cells import EMPTY_WORDS, as_bools, may_have, tidy
from ..files import InputFile
from ..headings import known_among, squeezed
from .grid import ROWS_BEFORE_HEADER, Grid, NoHeaderError, check_width, header_rows

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_HEAD_BYTES, _HEADER_LINES = 1 << 20, 50
_LINE = re.compile(rb"([^\r\n]*)(?:\r\r\n|\r\n|\r|\n|\Z)")


class Header(NamedTuple):
    """A text file's header. `row` is its last line, and `end` the byte after it."""

    row: int
    delimiter: str
    headings: list[str]
    end: int
    above: Sequence[Sequence[str]] = ()


def first_lines(text: bytes, most: int = ROWS_BEFORE_HEADER) -> Iterator[re.Match[bytes]]:
    return islice(_LINE.finditer(text, 0, _HEAD_BYTES), most)


def cells_of(line: bytes | str, delimiter: str) -> list[str]:
    content = line if isinstance(line, str) else line.decode(errors="replace")
    with suppress(csv.Error):
        trimmed = content.strip() if delimiter == " " else content
        return next(csv.reader([trimmed], delimiter=delimiter, skipinitialspace=True))
    return []


def find_header(file: InputFile, text: bytes, wanted: Collection[str]) -> Header:
    """Returns the first line, and the delimiter, that give the most wanted names."""
    best, most, among = None, 0.0, header_rows(file)
    lines = list(first_lines(text, among.stop + _HEADER_LINES))
    for first in range(among.start, min(among.stop, len(lines))):
        ends = _ends(lines, first)
        # A line cannot give more names than it contains, which spares splitting most of them.
        whole = squeezed(
            text[lines[first].start() : lines[ends[0]].end(1)].decode(errors="replace")
        )
        if sum(name in whole or '"' in name for name in wanted) <= most:
            continue
        for last, delimiter in product(ends, DELIMITERS):
            headings = cells_of(text[lines[first].start() : lines[last].end(1)], delimiter)
            # Any title has spaces, so they count only where no other delimiter does as well.
            found = known_among(headings, wanted) - (0.5 if delimiter == " " else 0)
            if found > max(most, 0.5):
                above = [cells_of(line[1], delimiter) for line in lines[among.start : first]]
                best, most = Header(last + 1, delimiter, headings, lines[last].end(), above), found
    if best is None:
        if not text.strip():
            raise file.refuse("is empty")
        raise NoHeaderError
    return best


def _ends(lines: Sequence[re.Match[bytes]], first: int) -> list[int]:
    """Returns the lines on which a header may end, since a wrapped heading goes on in quotes."""
    quotes = accumulate(line[1].count(b'"') for line in lines[first : first + _HEADER_LINES])
    closed = next((n for n, count in enumerate(quotes, first) if count % 2 == 0), first)
    return list(dict.fromkeys([closed, first]))


def read_below(file: InputFile, text: bytes, header: Header) -> Grid:
    check_width(file, len(header.headings))
    delimiter, headings = header.delimiter, list(header.headings)
    body: bytes | memoryview = memoryview(text)[header.end :]
    if text[header.end - 3 : header.end] == b"\r\r\n":
        body = bytes(body).replace(b"\r\r\n", b"\r\n")
    if delimiter == " ":
        lines = (b"\t".join(line.split()) for line in bytes(body).splitlines())
        body, delimiter = b"\n".join(lines), "\t"
    quoted = b'"' in text
    if quoted and b' "' in text:  # Arrow takes a quotation mark after a space for a letter
        body = re.sub(re.escape(delimiter.encode()) + b' +"', delimiter.encode() + b'"', body)
    if not len(body):
        no_cells = [pa.array([], pa.string())] * len(headings)
        return Grid(headings, no_cells, np.arange(0), header.delimiter, above=header.above)
    # Some systems end the header with a delimiter and not the rows, or the other way round.
    first = next(
        (
            cells
            for m in first_lines(bytes(body[:_HEAD_BYTES]))
            if any(cells := cells_of(m[1], delimiter))
        ),
        [],
    )
    if len(first) == len(headings) + 1 and not first[-1].strip():
        headings.append("")
    while len(first) < len(headings) and not headings[-1].strip():
        headings.pop()
    table, ragged = _split(file, pa.py_buffer(body), delimiter, len(headings))

    ragged_at = [row.number - 1 for row in ragged]
    rows = np.arange(header.row + 1, header.row + table.num_rows + len(ragged) + 1)
    if quoted and (wrapped := [c for c in table.columns if _is_wrapped(c)]):
        breaks = sum(pc.count_substring(c, "\n").fill_null(0).to_numpy() for c in wrapped)
        more = np.zeros(len(rows), dtype=np.int64)
        more[np.delete(np.arange(len(rows)), ragged_at)] = breaks
        rows += np.cumsum(more) - more
    ragged_rows = [
        (
            Fault(
                file.name,
                f"has {row.actual_columns} cells where the header has {len(headings)}: "
                f"{row.text[:80]!r}",
                row=int(rows[row.number - 1]),
            ),
            cells_of(row.text, delimiter),
        )
        for row in ragged
        if row.text.strip(f"{delimiter} \t\x1a")
    ]
    padded = not text.isascii() or any(
        text.find(each, header.end) >= 0
        for each in {b" ", b"\t", b'"', b"\x1a"} - {delimiter.encode()}
    )
    columns = list(map_in_order(partial(tidy, trim=padded), table.columns))
    grid = Grid(
        headings,
        columns,
        np.delete(rows, ragged_at) if ragged else rows,
        header.delimiter,
        ragged_rows,
        above=header.above,
    )
    if quoted:
        _refuse_swallowed_rows(file, grid, delimiter)
    return grid


def _is_wrapped(column: pa.ChunkedArray) -> bool:
    return any(may_have(chunk, "\n") for chunk in column.chunks)


def _split(
    file: InputFile, body: pa.Buffer, delimiter: str, width: int
) -> tuple[pa.Table, list[pyarrow.csv.InvalidRow]]:
    names = [str(position) for position in range(width)]
    ragged: list[pyarrow.csv.InvalidRow] = []

    def note(row: pyarrow.csv.InvalidRow) -> str:
        ragged.append(row)
        return "skip" if len(ragged) <= limits.RAGGED_ROWS else "error"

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
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pa.string()),
                null_values=EMPTY_WORDS,
                strings_can_be_null=True,
            ),
        )

    # Only a reader on one thread knows the numbers of the rows that it cannot split.
    for careful in (False, True):
        try:
            return read(careful), ragged
        except pa.ArrowInvalid as error:
            reason = str(error)
    if len(ragged) > limits.RAGGED_ROWS:
        raise file.refuse(
            f"has over {limits.RAGGED_ROWS:,} rows without the header's {width} cells, so it was "
            f"not read to its end. The first has {ragged[0].actual_columns}: "
            f"{ragged[0].text[:80]!r}"
        )
    raise file.refuse(f"cannot be split into rows; is a quotation mark unclosed? ({reason})")


def _refuse_swallowed_rows(file: InputFile, grid: Grid, delimiter: str) -> None:
    """Raises InputError if a stray quotation mark has made one cell of several rows."""
    for heading, column in zip(grid.headings, grid.columns, strict=True):
        if not (may_have(column, "\n") or may_have(column, "\r")):
            continue
        broken = as_bools(
            pc.or_(pc.match_substring(column, "\n"), pc.match_substring(column, "\r"))
        )
        for place in np.flatnonzero(broken).tolist():
            if column[place].as_py().count(delimiter) >= len(grid.headings) - 1:
                cause = "has a quotation mark that takes in the rows after it"
                raise file.refuse(cause, int(grid.rows[place]), heading)
