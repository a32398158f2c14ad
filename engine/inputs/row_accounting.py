"""Shows that every row received is valued once, or says how many are not, and for what amounts."""

import posixpath
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..core.arrays import Bools, Ints
from ..core.controls import Finding
from ..core.schema import Unit
from ..results.manifest import RowReconciliation
from ..valuation.portfolio import Portfolio
from .checked_table import CheckedTable
from .files import InputFile, RowsRead

_MOST_LISTED = 5


def reconcile_rows(
    files: Mapping[str, InputFile], portfolios: Mapping[str, Portfolio]
) -> list[RowReconciliation]:
    """Returns the rows received and valued of each file, or sheet, of policies or assets."""
    tables: dict[tuple[str, str | None], list[tuple[str, Ints]]] = defaultdict(list)
    received = {}
    for key, file in files.items():
        if file.rows:
            source = (posixpath.normpath(file.name.replace("\\", "/")), file.rows.sheet)
            received[source] = len(file.rows.received)
            tables[source] += [
                (name, each.population.rows)
                for name, each in portfolios.items()
                if each.product.settings.policies == key
            ] or [("", file.rows.taken)]
    found = []
    for (name, sheet), uses in tables.items():
        times = np.bincount(np.concatenate([rows for _, rows in uses]))
        taken = int(np.count_nonzero(times))
        found.append(
            RowReconciliation(
                file=name,
                sheet=sheet,
                portfolios=[portfolio for portfolio, _ in uses if portfolio],
                received=received[name, sheet],
                left_out=received[name, sheet] - taken,
                repeated=times.sum() - taken,
                valued=times.sum(),
            )
        )
    return found


def row_findings(
    files: Mapping[str, InputFile], portfolios: Mapping[str, Portfolio]
) -> Iterator[Finding]:
    """Yields a finding for rows that are not valued, and for policies that are valued twice."""
    views: dict[tuple[str, str | None], list[tuple[str, RowsRead]]] = defaultdict(list)
    for file in files.values():
        if file.rows and len(file.rows.received):
            views[file.sha256, file.rows.sheet].append((file.name, file.rows))
    for each in views.values():
        yield from _left_out(each[0][0], [rows for _, rows in each])
    reported = {name: np.zeros(len(each.population), bool) for name, each in portfolios.items()}
    for one, other in combinations(portfolios.values(), 2):
        yield from _valued_twice(files, one, other, reported[other.name])


def report_shared_ids(tables: Sequence[CheckedTable], amounts: Sequence[str]) -> None:
    """Adds a finding to each table that repeats ids of an earlier one, with these columns' sums."""
    for earlier, table in combinations(tables, 2):
        assert table.ids is not None
        if (shared := _places_in(table.ids, earlier.ids) >= 0).any():
            other = earlier.raw.file.key or earlier.raw.file.name
            summary = _summary(table.raw.rows, {name: table[name] for name in amounts}, shared)
            table.raw.file.flag(
                f"ids that {other} has too",
                f"{summary} Both files are valued in full. If they are two extracts of the same "
                "holdings, remove one.",
            )


def _left_out(name: str, views: Sequence[RowsRead]) -> Iterator[Finding]:
    if any(len(each.taken) == len(each.received) for each in views):
        return
    first = views[0]
    left = ~np.isin(first.received, np.concatenate([each.taken for each in views]))
    if left.any():
        yield Finding(
            subject=f"{name}: rows that are not valued",
            text=f"{_summary(first.received, first.amounts, left)} No layout's where takes them.",
        )


def _valued_twice(
    files: Mapping[str, InputFile], one: Portfolio, other: Portfolio, reported: Bools
) -> Iterator[Finding]:
    """`reported` marks the other's rows that a finding has named, and is kept up to date."""
    first, second = (files[each.product.settings.policies] for each in (one, other))
    assert first.rows
    assert second.rows
    policies, totalled = other.population, [c for c in other.product.policy_columns() if c.totalled]
    if (first.sha256, first.rows.sheet) == (second.sha256, second.rows.sheet):
        twice, cause = np.isin(policies.rows, one.population.rows), "Both take these rows."
    elif type(one.product) is type(other.product):
        # Files may each number their rows from 1, so an id alone proves nothing.
        places, twice = _places_in(policies.ids, one.population.ids), np.zeros(len(policies), bool)
        shared = np.flatnonzero(places >= 0)
        for column in totalled:
            if column.unit is Unit.AMOUNT and column.name in one.population.columns:
                amount = policies[column.name][shared]
                twice[shared] |= (amount != 0) & (
                    amount == one.population[column.name][places[shared]]
                )
        cause = f"{first.name} has the same ids, with an equal amount."
    else:
        return
    if (twice & ~reported).any():
        reported |= twice
        summary = _summary(policies.rows, {c.name: policies[c.name] for c in totalled}, twice)
        yield Finding(
            subject=f"{second.name}: rows valued twice, in {one.name} and {other.name}",
            text=f"{summary} {cause}",
        )


def _places_in(ids: pa.Array, others: pa.Array) -> Ints:
    """Returns each id's position among the others, or −1."""
    return np.asarray(pc.index_in(ids, others).fill_null(-1).to_numpy())


def _summary(rows: Ints, amounts: Mapping[str, NDArray[Any]], which: Bools) -> str:
    """Returns a sentence with the number of these rows, the first of them, and their totals."""
    count = int(which.sum())
    listed = _listed(np.sort(rows[which])[:_MOST_LISTED]) + (", …" if count > _MOST_LISTED else "")
    totals = _listed(f"{name} {np.nansum(each[which]):,.0f}" for name, each in amounts.items())
    text = f"This concerns {count:,} of {len(rows):,} rows (row {listed})"
    return f"{text}, with these totals: {totals}." if totals else f"{text}."


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
