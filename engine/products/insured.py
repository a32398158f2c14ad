"""The mortality of each insured life: its table, its generation and its rating."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Tag

from ..basis.mortality import Mortality, MortalitySpec, MortalityTable, scale_mortality
from ..core.arrays import Bools, Floats, Ints
from ..core.faults import FaultLog, SettingError
from ..core.schema import Column, Kind, Settings, Unit, setting
from .assumptions import KeyColumns, first_lacking
from .lives import BIRTH_YEAR
from .profiles import Columns, Profiles
from .protocol import RowFault
from .sources import Sources


class ByColumn(Settings):
    by: str = setting("The column of the policy file that chooses the mortality", min_length=1)
    tables: dict[str, MortalitySpec] = setting(
        "The mortality for each of that column's codes", min_length=1, max_length=100
    )


def _form(value: Any) -> str:
    chooses = isinstance(value, dict) and bool(set(value) & set(ByColumn.model_fields))
    return "ByColumn" if chooses or isinstance(value, ByColumn) else "one"


ChosenMortality = Annotated[
    Annotated[MortalitySpec, Tag("one")] | Annotated[ByColumn, Tag("ByColumn")],
    Discriminator(_form),
]


class Rating(Settings):
    factor: str | None = setting("The column with a factor on each life's q", default=None)
    years: str | None = setting("The column with years to add to each life's age", default=None)


_FACTOR = Column("", Kind.NUMBER, "Factor on the table's q", Unit.RATE, low=0.1, high=20, blank=1)
_YEARS = Column("", Kind.WHOLE, "Years added to the age", Unit.YEARS, low=-30, high=50, blank=0)


class Insured:
    """Gives the yearly q of the lives that some columns describe, with their ratings.

    `key` is the setting that names the mortality. The columns that it needs join `columns`.
    """

    def __init__(
        self, key: str, spec: ChosenMortality, rating: Rating, sources: Sources, columns: KeyColumns
    ) -> None:
        self.rating, self.by = rating, spec.by if isinstance(spec, ByColumn) else None
        self.choices: dict[str, Mortality] = {}
        log = FaultLog()
        for code, each in (spec.tables if isinstance(spec, ByColumn) else {"": spec}).items():
            with log.collecting():
                self.choices[code] = sources.mortality(each)
        log.raise_if_any()
        self._tables = [table for by_sex in self.choices.values() for table in by_sex]
        self.has_generations = any(table.birth_years for table in self._tables)
        self._key, self._columns = key, columns
        if self.by:
            chooser = Column(self.by, Kind.CHOICE, f"Chooses the {key}", listed_in=f"{key}.tables")
            known = columns.add(replace(chooser, choices=tuple(self.choices)))
            if unknown := [code for code in self.choices if code not in known.choices]:
                cause = f"'{unknown[0]}' is no code of the column {self.by}"
                raise SettingError(f"{key}.tables", cause)
        if self.has_generations:
            columns.add(BIRTH_YEAR)
        for name, column in ((rating.factor, _FACTOR), (rating.years, _YEARS)):
            if name and columns.add(replace(column, name=name)).meaning != column.meaning:
                raise SettingError("rating", f"the column '{name}' has another meaning")

    def bases(self, purpose: str) -> Mapping[str, Mortality]:
        """Return the tables by their purpose, for the report."""
        return {
            f"{purpose}, {self.by} {code}" if self.by else purpose: tables
            for code, tables in self.choices.items()
        }

    def keys(self, columns: Columns) -> list[NDArray[Any]]:
        """Return the arrays by which lives differ in their rates."""
        names = [self.rating.factor, self.rating.years, self.by]
        if self.has_generations:
            names.append(BIRTH_YEAR.name)
        return [columns[name] for name in ("sex", "age_at_entry", *filter(None, names))]

    def q(self, columns: Columns, years: int) -> Floats:
        """Return the yearly q by [life, policy year], with NaN where its table has none."""
        year, older, chosen = np.arange(years), self._years_older(columns), self._chosen(columns)
        age = np.add.outer(columns["age_at_entry"] + older, year)
        # A rated life is older in the same calendar year, so it counts as born earlier.
        born = columns[BIRTH_YEAR.name] - older if self.has_generations else 0 * chosen
        q = np.full(age.shape, np.nan)
        for place, table in enumerate(self._tables):
            lives = chosen == place
            q[lives] = table.q(age[lives], year, born[lives, None])
        return scale_mortality(q, columns[self.rating.factor][:, None]) if self.rating.factor else q

    def years_in_table(self, columns: Columns) -> Ints:
        """Return the number of policy years up to and including the table's last age."""
        last_ages = np.array([*(table.last_age for table in self._tables), 0])
        entry = columns["age_at_entry"] + self._years_older(columns)
        return np.asarray(last_ages[self._chosen(columns)] + 1 - entry)

    def gaps(
        self, columns: Columns, first_year: Ints, end_year: Ints, running: Bools
    ) -> Iterator[RowFault]:
        """Yield the running lives that need a rate which is lacking, within these policy years."""
        profiles, in_table = Profiles(self.keys, columns), self.years_in_table(columns)
        # One year beyond its last age shows whether a table closes.
        end_year = np.minimum(end_year, in_table + 1)
        lacking = np.isnan(self.q(profiles.typical, max(int(end_year.max()), 1)))
        too_old = first_year >= in_table
        year = first_lacking(lacking, profiles.of(columns), first_year)
        year = np.where(too_old, first_year, year)
        chosen, entry = self._chosen(columns), columns["age_at_entry"] + self._years_older(columns)

        def cause(i: int) -> str:
            table: MortalityTable = self._tables[chosen[i]]
            born = f", born in {columns[BIRTH_YEAR.name][i]}," if table.birth_years else ""
            rated = ", as rated," if entry[i] != columns["age_at_entry"][i] else ""
            is_open = year[i] == in_table[i] and not too_old[i]
            advice = "; to close the table, end it with q = 1" if is_open else ""
            return (
                f"the insured{born} is aged {entry[i] + year[i]}{rated} in policy year "
                f"{year[i] + 1}, for which there is no rate in {table}{advice}"
            )

        if by := self.by:
            codes = [*self._columns.by_name[by].choices, "an empty cell"]
            yield RowFault(
                running & (chosen < 0),
                by,
                lambda i: f"{self._key}.tables has nothing for {codes[columns[by][i]]}",
            )
        yield RowFault(
            running & (chosen >= 0) & (too_old | (year < end_year)), "age_at_entry", cause
        )

    def _years_older(self, columns: Columns) -> Ints | int:
        return columns[self.rating.years] if self.rating.years else 0

    def _chosen(self, columns: Columns) -> Ints:
        """Return the place of each life's table, or −1 if none is given for its code."""
        if not self.by:
            return columns["sex"]
        given = {code: place for place, code in enumerate(self.choices)}
        codes = self._columns.by_name[self.by].choices
        choice = np.array([*(given.get(code, -1) for code in codes), -1])[columns[self.by]]
        return np.where(choice < 0, -1, 2 * choice + columns["sex"])
