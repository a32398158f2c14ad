"""What every format gives."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from ...core.arrays import Bools, Ints
from ...core.faults import Fault
from .. import limits
from ..files import InputFile

ROWS_BEFORE_HEADER = 50


class NoHeaderError(Exception):
    """No row has any of the wanted names."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a table under its headings. Text is trimmed, and an empty cell is null.

    `ragged_rows` have another number of cells than the header. `dates` is the order that the file
    states, and `above` are the rows before the header. `typed_numbers` are the words that a
    workbook held as numbers.
    """

    headings: Sequence[str]
    columns: Sequence[pa.Array]
    rows: Ints
    delimiter: str | None = None
    ragged_rows: Sequence[tuple[Fault, list[str]]] = ()
    dates: str | None = None
    above: Sequence[Sequence[str]] = ()
    typed_numbers: Collection[str] = ()
    sheet: str | None = None

    def only(self, kept: Bools | slice) -> "Grid":
        columns = [c[kept] if isinstance(kept, slice) else c.filter(kept) for c in self.columns]
        return replace(self, columns=columns, rows=self.rows[kept])


def header_rows(file: InputFile) -> range:
    """Returns the rows, from 0, in which the header may be."""
    stated = file.layout.header_row
    return range(stated - 1, stated) if stated else range(ROWS_BEFORE_HEADER)


def check_width(file: InputFile, width: int) -> None:
    if width > limits.COLUMNS:
        raise file.refuse(f"has {width:,} columns, where a table may have {limits.COLUMNS:,}")
