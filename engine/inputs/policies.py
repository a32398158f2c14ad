"""Reads a portfolio's policy file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lidstone.engine.arrays import Ints
from lidstone.engine.faults import FaultLog
from lidstone.engine.inputs.columns import CheckedTable, check_table
from lidstone.engine.inputs.files import InputFile
from lidstone.engine.inputs.tables import RawTable, read_table
from lidstone.engine.products.policies import Policies
from lidstone.engine.schema import Column


@dataclass(frozen=True)
class Receipt:
    """What the file held, before any sorting: `totals` has "rows" and each totalled column."""

    totals: dict[str, float]
    defaulted: Sequence[Column]


def read_policies(
    file: InputFile, id_column: str, columns: Sequence[Column], log: FaultLog
) -> tuple[Policies, Receipt] | None:
    """The rows without a fault, so that the product's own rules can be checked on them too."""
    raw = read_table(file, [id_column, *(column.name for column in columns)])
    table = _check_with_years(raw, columns, id_column)
    order = None if table.ids is None else _sort_and_flag_repeats(table, table.ids, id_column)
    log.add(*table.faults)
    if order is None or table.ids is None or not table.valid.any():
        return None
    # Summed by size, so that the order of the rows changes no bit.
    totals = {c.name: float(np.sort(table[c.name]).sum()) for c in columns if c.totalled}
    policies = Policies(table.ids, raw.rows, table.values).take(order[table.valid[order]])
    return policies, Receipt({"rows": len(raw.rows), **totals}, table.defaulted)


def _check_with_years(raw: RawTable, columns: Sequence[Column], id_column: str) -> CheckedTable:
    """Months may be given as years. Where both are given, they must tell the same story."""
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
        table.flag(table.valid & (in_months // 12 != in_years), months.name, lambda _, c=cause: c)  # type: ignore[misc]
    return table


def _sort_and_flag_repeats(table: CheckedTable, ids: pa.Array, column: str) -> Ints:
    order: Ints = pc.sort_indices(ids).to_numpy().astype(np.int64)  # stable
    in_order = ids.take(order)
    same = pc.equal(in_order[1:], in_order[:-1]).fill_null(False).to_numpy(zero_copy_only=False)
    earlier = np.full(len(order), -1)
    earlier[order[1:][same]] = order[:-1][same]
    rows = table.raw.rows
    table.flag(earlier >= 0, column, lambda i: f"the same id is in row {rows[earlier[i]]}")
    return order
