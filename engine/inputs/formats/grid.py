"""What every format gives, and how a header is known."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lidstone.engine.arrays import Bools, Ints
from lidstone.engine.faults import Fault
from lidstone.engine.inputs import limits
from lidstone.engine.inputs.files import InputFile

ROWS_BEFORE_HEADER = 50


def plain_name(heading: str) -> str:
    """`Sum Assured` and `sum_assured` name the same column."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lstrip("\ufeff")).casefold()


def squeezed(heading: str) -> str:
    """So do `SumAssured` and `sum.assured`."""
    return re.sub(r"[\s_.\ufeff*:#-]+", "", heading).casefold()


def known_among(headings: Sequence[object], wanted: Collection[str]) -> int:
    """`wanted` names are squeezed."""
    return len({squeezed(each) for each in headings if isinstance(each, str)} & set(wanted))


@dataclass(frozen=True, eq=False)
class Grid:
    """Text is trimmed, and an empty cell is null. `unsplit` are the rows that have another number
    of cells, each with its cells. `dates` is the order that the file states."""

    headings: Sequence[str]
    columns: Sequence[pa.Array]
    rows: Ints
    delimiter: str | None = None
    unsplit: Sequence[tuple[Fault, list[str]]] = ()
    dates: str | None = None

    def only(self, kept: Bools | slice) -> "Grid":
        columns = [c[kept] if isinstance(kept, slice) else c.filter(kept) for c in self.columns]
        return replace(self, columns=columns, rows=self.rows[kept])


def check_width(file: InputFile, width: int) -> None:
    if width > limits.COLUMNS:
        raise file.refuse(f"has {width:,} columns, where a table may have {limits.COLUMNS:,}")


def tidy(column: pa.ChunkedArray, *, trim: bool = True) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.type not in (pa.string(), pa.large_string(), pa.string_view()):
        return column.combine_chunks()
    text = column.cast(pa.string()).combine_chunks()
    if not trim:
        return text
    text = pc.utf8_trim(text, " \t\r\n\xa0\u202f\u200b\ufeff\x1a")
    empty = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(empty, None, text) if pc.any(empty).as_py() else text


def as_bools(flags: pa.Array) -> Bools:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))
