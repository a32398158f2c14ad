"""A table as it was read, before its cells are checked."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Floats, Ints
from ..core.faults import Found
from ..core.schema import Column
from .files import InputFile
from .headings import squeezed
from .numbers import with_exponents


class Totals(NamedTuple):
    """A totals row: its number, its cells by name, and whether it says what it is."""

    row: int
    cells: Mapping[str, Any]
    is_labelled: bool


@dataclass(frozen=True, eq=False)
class RawTable:
    """Cells under plain names. Text is trimmed, and an empty cell is null."""

    file: InputFile
    cells: dict[str, pa.Array]
    rows: Ints
    received: Ints  # the rows before a layout's `where`
    headings: Sequence[str]  # as the file has them
    places: Mapping[str, int]  # of the file's own columns among the headings, from 1
    expected: Collection[str]  # every name that the reader knows
    sheet: str | None = None
    default_mark: str | None = None  # the decimal mark where no cell proves one
    dates: str | None = None  # the order of day and month, where it is stated
    columns_received: Sequence[pa.Array] = ()  # all of the file's, before any layout
    faults: Sequence[Found] = ()  # of rows that are not among `rows`
    totals: Totals | None = None
    typed_numbers: Collection[str] = ()  # words that a workbook held as numbers, among text
    may_be_empty: bool = False
    given: Collection[str] = ()  # the columns that the layout supplies
    filters: Collection[str] = ()  # the columns that its `where` reads
    # Reads columns for all the rows received. It is None unless some are left out.
    amounts_received: Callable[[Sequence[Column]], dict[str, Floats]] | None = None

    def heading(self, name: str) -> str:
        """Returns how a layout names the column: by its heading, or else by its place."""
        if name in self.given or name not in self.places:
            return name
        written = " ".join(self.headings[self.places[name] - 1].split())
        same = [each for each in self.headings if squeezed(each) == squeezed(written)]
        return written if squeezed(written) and len(same) == 1 else f"#{self.places[name]}"

    def is_repeated(self, name: str) -> bool:
        return name not in self.given and any(n.startswith(f"{name} (again") for n in self.cells)

    def as_figures(self, name: str, given: Collection[str] = ()) -> pa.Array:
        """Returns the column such that only the file's own text can prove a decimal mark."""
        return with_exponents(self.cells[name], [*self.typed_numbers, *given])

    def as_text(self, cells: pa.Array, column: str) -> pa.Array:
        """Returns the cells as text. A whole number that is held as a float is written as typed."""
        try:
            is_float = pa.types.is_floating(cells.type)
            if is_float and pc.all(pc.equal(pc.floor(cells), cells)).as_py():
                cells = cells.cast(pa.int64())
            return cells.cast(pa.string())
        except pa.ArrowException:
            raise self.file.refuse(f"holds {cells.type}, not text", column=column) from None
