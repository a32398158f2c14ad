"""A return as filled tables. The XBRL instance, the workbook and the CSV files all show these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

import pandas as pd

from .taxonomy import EntryPoint, Grid

Value = float | str
"""What a cell holds. The grid gives its type: a date is ISO text, and a code is its option."""

Cells = dict[tuple[str, str], Value]


@dataclass(frozen=True, eq=False)
class ClosedTable:
    """`cells` are by row and column. A key that is not among `keys` has its default."""

    grid: Grid
    cells: Cells
    keys: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class OpenTable:
    """`lines` has columns named by code, the keys' too. An empty cell is NaN or "".

    `currencies` names, for an amount that is not in the reporting currency, the currency of each
    line.
    """

    grid: Grid
    lines: pd.DataFrame
    currencies: Mapping[str, Sequence[str]] = field(default_factory=dict)


Table = ClosedTable | OpenTable


@dataclass(frozen=True, eq=False)
class Return:
    """`unfilled` are the templates that may be due, but that Lidstone does not fill.

    `created` and `software` are those of the run, so that one run always gives the same bytes.
    """

    entry_point: EntryPoint
    company: str
    lei: str
    reference_date: date
    currency: str
    created: datetime
    software: str
    tables: Sequence[Table] = field(repr=False)
    unfilled: Sequence[str]
    notes: Sequence[str]

    @property
    def filed(self) -> list[str]:
        return sorted({table.grid.template for table in self.tables})
