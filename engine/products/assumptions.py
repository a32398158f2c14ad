"""A portfolio's rates and costs, as numbers, lists or tables, and their values for its policies."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..basis.assumptions import (
    AGE,
    CALENDAR_YEAR,
    POLICY_YEAR,
    TIME_KEYS,
    AssumptionTable,
    TableRequest,
    assumed_settings,
)
from ..core.arrays import Bools, Floats, Ints
from ..core.faults import FaultLog
from ..core.schema import Column, Settings
from .profiles import Columns, Profiles
from .protocol import RowFault
from .sources import Sources


class KeyColumns:
    """The columns of a policy file: the product's own, and those that its tables add as keys."""

    def __init__(self, declared: Iterable[Column]) -> None:
        self.by_name = {column.name: column for column in declared}

    def add(self, column: Column) -> Column:
        """Return the column as it now stands. It keeps its place, and may have gained codes."""
        known = self.by_name.setdefault(column.name, column)
        if known.listed_in:
            more = [choice for choice in column.choices if choice not in known.choices]
            self.by_name[column.name] = replace(known, choices=(*known.choices, *more))
        return self.by_name[column.name]

    def all(self) -> tuple[Column, ...]:
        return tuple(self.by_name.values())


class Assumptions:
    """Every setting that may name an assumption table, by its dotted key.

    A value holds for a whole policy year. The policies need `age_at_entry` and `duration_months`.
    """

    def __init__(self, settings: Settings, sources: Sources, columns: KeyColumns) -> None:
        today = sources.valuation_date
        self._first_month = 12 * today.year + today.month  # the next one, counted from 0
        self.tables: dict[str, AssumptionTable] = {}
        given, log = list(assumed_settings(settings)), FaultLog()
        for key, column, value in given:
            if not isinstance(value, str):
                self.tables[key] = AssumptionTable.of(key, value)
                continue
            others = tuple(each.name for _, each, _ in given if each.name != column.name)
            with log.collecting():
                table = sources.assumption(TableRequest(value, column, others, columns.all()))
                self.tables[key] = _keyed_by(table, columns)
        log.raise_if_any()

    def keys(self, names: Iterable[str], columns: Columns) -> list[NDArray[Any]]:
        """Return the arrays by which policies differ in these assumptions."""
        found = {}
        for name in names:
            for key in self.tables[name].keys:
                if (column := key.column.name) not in TIME_KEYS:
                    found[column, key.edges.tobytes()] = key.band(columns[column])
                elif column != POLICY_YEAR.name:
                    found[column, b""] = self._at_entry(column, columns)
        return list(found.values())

    def values(self, name: str, columns: Columns, years: int) -> Floats:
        """Return an assumption by [policy, policy year], with NaN where its table has no row."""
        table = self.tables[name]
        found = table.at(self._in_years(table, columns, np.arange(years)))
        return np.array(np.broadcast_to(found, (len(columns["count"]), years)), order="C")

    def gaps(
        self, name: str, columns: Columns, first_year: Ints, end_year: Ints
    ) -> Iterator[RowFault]:
        """Yield the policies that need a row which the table lacks, within these policy years."""
        table = self.tables[name]
        if not np.isnan(table.values).any():
            return
        profiles = Profiles(lambda each: self.keys([name], each), columns)
        lacking = np.isnan(self.values(name, profiles.typical, max(int(end_year.max()), 1)))
        year = first_lacking(lacking, profiles.of(columns), first_year)

        def cause(i: int) -> str:
            policy = {column: values[i : i + 1] for column, values in columns.items()}
            keys = self._in_years(table, policy, year[i : i + 1])
            sought = [key.describe(np.ravel(keys[key.column.name])[0]) for key in table.keys]
            return f"{table.source} has no {name.rpartition('.')[2]} for {', '.join(sought)}"

        own = [key.column.name for key in table.keys if key.column.name not in TIME_KEYS]
        yield RowFault(year < end_year, own[0] if own else "duration_months", cause)

    def _at_entry(self, key: str, columns: Columns) -> NDArray[Any]:
        if key == AGE.name:
            return columns["age_at_entry"]
        if key == CALENDAR_YEAR.name:
            return np.asarray((self._first_month - columns["duration_months"]) // 12)
        return np.ones(1, dtype=np.int64)

    def _in_years(
        self, table: AssumptionTable, columns: Columns, years: Ints
    ) -> dict[str, ArrayLike]:
        """Return each of the table's keys, such that it broadcasts to [policy, policy year]."""
        names: Sequence[str] = [key.column.name for key in table.keys]
        return {
            name: np.add.outer(self._at_entry(name, columns), years)
            if name in TIME_KEYS
            else columns[name][:, None]
            for name in names
        }


def _keyed_by(table: AssumptionTable, columns: KeyColumns) -> AssumptionTable:
    """Return the table in the codes of the policy file's columns, to which its keys are added."""
    for key in table.keys:
        if key.column.name not in TIME_KEYS:
            column = columns.add(key.column)
            table = table.recoded(column) if column.choices else table
    return table


def first_lacking(lacking: Bools, profile: Ints, first_year: Ints) -> Ints:
    """Return each policy's first policy year, from `first_year` on, that `lacking[profile, year]`
    marks. Without one it is the number of years."""
    years = lacking.shape[1]
    marked = np.where(lacking, np.arange(years), years)
    marked = np.pad(marked, ((0, 0), (0, 1)), constant_values=years)
    following = np.minimum.accumulate(marked[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(following[profile, np.minimum(first_year, years)])
