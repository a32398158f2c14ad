"""A table as it was read, before its cells are checked."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Ints
from ..core.faults import Found
from .files import InputFile
from .numbers import unmarked


@dataclass(frozen=True, eq=False)
class RawTable:
    """Cells under plain names. Text is trimmed, and an empty cell is null.

    `usual_mark` is the decimal mark where no cell proves one, and `dates` the order of day and
    month where that is stated. `faults` are of rows that are not among `rows`. `totals` has the
    number of a totals row, its cells by name, and whether it says what it is. `pointed` are
    words that a workbook held as numbers, among text.
    """

    file: InputFile
    cells: dict[str, pa.Array]
    rows: Ints
    usual_mark: str | None = None
    dates: str | None = None
    faults: Sequence[Found] = ()
    totals: tuple[int, Mapping[str, Any], bool] | None = None
    pointed: Collection[str] = ()

    def is_repeated(self, name: str) -> bool:
        return any(other.startswith(f"{name} (again") for other in self.cells)

    def as_figures(self, name: str, given: Collection[str] = ()) -> pa.Array:
        """The column, such that only what was written as text in the file can prove its mark."""
        return unmarked(self.cells[name], [*self.pointed, *given])

    def as_text(self, cells: pa.Array, column: str) -> pa.Array:
        """A whole number that a workbook or a Parquet file holds as a float is written as typed."""
        try:
            is_float = pa.types.is_floating(cells.type)
            if is_float and pc.all(pc.equal(pc.floor(cells), cells)).as_py():
                cells = cells.cast(pa.int64())
            return cells.cast(pa.string())
        except pa.ArrowException:
            raise self.file.refuse(f"holds {cells.type}, not text", column=column) from None
