"""Reads a portfolio's policy file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Ints
from ..core.faults import FaultLog
from ..core.schema import Column
from ..products.lives import DATE_COLUMNS
from ..products.policies import Policies
from ..valuation.portfolio import Receipt
from .cells import as_bools
from .checked_table import CheckedTable
from .columns import check_table
from .files import InputFile
from .formulas import evaluate, headings_in
from .headings import plain_name, squeezed
from .raw_table import RawTable
from .sorting import id_order, reordered
from .tables import read_table


def read_policies(
    file: InputFile, id_column: str, columns: Sequence[Column], log: FaultLog
) -> tuple[Policies, Receipt] | None:
    """Returns the rows without a fault, sorted by id, and the totals of the file.

    Faults go to the log, so that the product's own rules can still be checked on the rest.
    """
    names = [id_column, *(name for c in columns for name in (c.name, c.in_years) if name)]
    names += dict.fromkeys(name for column in columns for name in _dates_of(column))
    synonyms = {"gender": "sex"} if "sex" in names else None
    raw = read_table(file, names, synonyms, id_column=id_column, may_be_empty=True)
    raw = _with_dates_used(raw, columns, id_column)
    table = _check_with_years(raw, columns, id_column)
    if table.ids is None:
        log.add(*table.faults)
        return None
    policies = Policies(table.ids, raw.rows, table.values)
    if (order := id_order(table.ids)) is not None:
        policies = reordered(policies, order)
        _flag_repeated_ids(table, policies.ids, order, id_column)
    log.add(*table.faults)
    if table.faults and not table.valid.any():
        return None
    # Summed by id, so that the order of the rows changes no bit.
    totals = {c.name: float(policies[c.name].sum()) for c in columns if c.totalled}
    if table.faults:
        policies = policies.take(table.valid if order is None else table.valid[order])
    return policies, Receipt({"rows": len(raw.rows), **totals}, table.defaulted)


def _dates_of(column: Column) -> list[str]:
    """Return the columns of dates from which this one can be worked out."""
    return [name for name in headings_in(column.from_dates or "") if name in DATE_COLUMNS]


def _with_dates_used(raw: RawTable, columns: Sequence[Column], id_column: str) -> RawTable:
    """Return the table with each age, year or duration that it lacks, if it has the dates."""
    cells = dict(raw.cells)
    used = {name for each in raw.file.layout.computed.values() for name in headings_in(each)}
    dates = {name for column in columns for name in _dates_of(column)}
    for column in columns:
        given = column.name in cells or column.in_years in cells
        if column.from_dates and not given and set(_dates_of(column)) <= set(cells):
            ids = cells.get(plain_name(id_column))
            cells[column.name] = evaluate(raw, column.name, column.from_dates, plain_name, ids)
            raw.file.reading += f"; {column.name} from {column.from_dates}"
            raw.file.derived[column.name] = column.from_dates
            used.update(_dates_of(column))
    gone = {name for name in dates if squeezed(name) in map(squeezed, used)}
    kept = {name: each for name, each in cells.items() if name not in gone}
    return replace(raw, cells=kept, given={*raw.given, *(set(cells) - set(raw.cells))})


def _check_with_years(raw: RawTable, columns: Sequence[Column], id_column: str) -> CheckedTable:
    """Returns the checked table. Months may be given as years; if both are, they must agree."""
    years = {
        column: replace(column, name=column.in_years, high=column.high // 12, in_years=None)
        for column in columns
        if column.in_years and column.in_years in raw.cells
    }
    given = [column for column in columns if column not in years or column.name in raw.cells]
    table = check_table(raw, [*given, *years.values()], id_column)
    for months, whole in years.items():
        in_years = table.values.pop(whole.name)
        in_months = table.values.setdefault(months.name, 12 * in_years)
        cause = f"is the whole time in months, and must agree with {whole.name}"
        table.flag(table.valid & (in_months // 12 != in_years), months.name, cause)
    return table


def _flag_repeated_ids(table: CheckedTable, in_order: pa.Array, order: Ints, column: str) -> None:
    if (same := as_bools(pc.equal(in_order[1:], in_order[:-1]))).any():
        earlier, pairs = np.full(len(order), -1), (order[1:][same], order[:-1][same])
        earlier[np.maximum(*pairs)] = np.minimum(*pairs)
        rows = table.raw.rows
        table.flag(earlier >= 0, column, lambda i: f"the same id is in row {rows[earlier[i]]}")
