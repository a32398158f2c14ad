"""Prophet's model point files and .fac tables: a header after "!", and rows after "*"."""

import re
from dataclasses import replace

from ..files import InputFile
from .delimited import Header, cells_of, first_lines, read_below
from .grid import Grid

_HEADER = re.compile(rb'"?!\d*"?([,;\t])')
_NO_ROW = re.compile(rb'(?m)^(?! *"?[*&])')


def read_prophet(file: InputFile, text: bytes) -> Grid | None:
    above: dict[str, list[str]] = {}
    for row, line in enumerate(first_lines(text), start=1):
        if found := _HEADER.match(line[1]):
            file.refuse_layout("a table of Prophet", ["variant", "header_row"])
            delimiter = found[1].decode()
            return _read(
                file, text, Header(row, delimiter, cells_of(line[1], delimiter), line.end()), above
            )
        if cells := re.split(r"\s*[,;\t]\s*", line[1].decode(errors="replace").strip()):
            above[cells[0].upper()] = cells
    return None


def _read(file: InputFile, text: bytes, header: Header, above: dict[str, list[str]]) -> Grid:
    body = re.sub(rb"\r+\n?", b"\n", text[header.end :]) if b"\r" in text else text[header.end :]
    end = found.start() if (found := _NO_ROW.search(body)) else len(body)
    for line in body[end:].splitlines():
        if line.lstrip(b' \t"').startswith(b"*") and len(cells_of(line, header.delimiter)) == len(
            header.headings
        ):
            raise file.refuse(
                "has more rows after the line that ends its table",
                header.row + body.count(b"\n", 0, end) + 1,
            )
    grid = read_below(file, body[:end], header._replace(end=0))
    if len(grid.rows) and grid.columns[0][0].as_py() == "&":  # the header once more
        grid = grid.only(slice(1, None))
    count, stated = len(grid.rows) + len(grid.ragged_rows), [*above.get("NUMLINES", []), "", ""][1]
    if stated and stated != str(count):
        raise file.refuse(f"has {count:,} rows, but NUMLINES says {stated[:20]}")
    file.reading = f"Prophet table, header in row {header.row}"
    if body[end:].strip():
        file.reading += "; the text after its rows is not read"
    orders = {each[:3].lower() for each in above.get("VARIABLE_TYPES", [])} & {"dmm", "ddd"}
    dates = {"dmm": "mdy", "ddd": "dmy"}[orders.pop()] if len(orders) == 1 else None
    return replace(grid, headings=grid.headings[1:], columns=grid.columns[1:], dates=dates)
