"""A portfolio's mortality for both lives, and its other assumptions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.faults import FaultLog, SettingError, suggest
from ...core.schema import NO_CHOICE, Column
from .. import lives
from ..assumptions import Assumptions, KeyColumns
from ..insured import Insured
from ..profiles import Columns, Keys, Profiles
from ..sources import Sources
from .columns import AGE_AT_ENTRY_2, BIRTH_YEAR_2, COLUMNS, SEX_2, TECHNICAL_RATE, with_default
from .settings import TraditionalSettings

MORTALITY_FACTOR = "mortality_factor"


class Basis:
    """`columns` are those of the policy file under these settings."""

    def __init__(self, settings: TraditionalSettings, sources: Sources) -> None:
        self.settings, columns, log = settings, KeyColumns(_declared(settings)), FaultLog()
        self.tariff: Insured | None = None
        with log.collecting():
            self.insured = Insured(
                "mortality", settings.mortality, settings.rating, sources, columns
            )
        with log.collecting():
            if tariff := settings.tariff:
                key = "tariff.mortality"
                self.tariff = Insured(key, tariff.mortality, settings.rating, sources, columns)
        with log.collecting():
            self.assumptions = Assumptions(settings, sources, columns)
        log.raise_if_any()

        self.second_life = {"sex": SEX_2.name, "age_at_entry": AGE_AT_ENTRY_2.name}
        if lives.BIRTH_YEAR.name in columns.by_name:
            self.second_life[lives.BIRTH_YEAR.name] = columns.add(BIRTH_YEAR_2).name
        added = [name for name in columns.by_name if name not in {c.name for c in COLUMNS}]
        for first, second in settings.second_life.items():
            if first not in added:
                cause = f"is no column that a table or a rating uses; {suggest(first, added)}"
                raise SettingError(f"second_life.{first}", cause)
            if second in columns.by_name:
                raise SettingError(f"second_life.{first}", f"'{second}' has another meaning")
            self.second_life[first] = columns.add(_of_second(columns.by_name[first], second)).name
        self.columns = columns.all()

    @property
    def mortalities(self) -> list[Insured]:
        return [self.insured, self.tariff] if self.tariff else [self.insured]

    def lives(self, columns: Columns) -> tuple[Columns, Columns]:
        """Return the columns as they describe the first life, and the second under the same names.

        A row without a second life has a man aged 0 there, whose rates are never used.
        """
        second = {first: columns[name] for first, name in self.second_life.items()}
        second["sex"] = np.where(second["sex"] == SEX_2.blank, 0, second["sex"])
        return columns, {**columns, **second}

    def profiles(self, columns: Columns) -> tuple[Profiles, ...]:
        """Return the profiles of these policies' assumptions, first lives and second lives."""
        by_life = (Profiles(self._life_keys, life) for life in self.lives(columns))
        return Profiles(self._policy_keys, columns), *by_life

    def _policy_keys(self, columns: Columns) -> Keys:
        names = [name for name in self.assumptions.tables if name != MORTALITY_FACTOR]
        return self.assumptions.keys(names, columns)

    def _life_keys(self, life: Columns) -> Keys:
        keys = [key for mortality in self.mortalities for key in mortality.keys(life)]
        keys += self.assumptions.keys([MORTALITY_FACTOR], life)
        return list({id(key): key for key in keys}.values())


def _declared(settings: TraditionalSettings) -> Iterator[Column]:
    for column in COLUMNS:
        if (given := getattr(settings.terms, column.name, None)) is not None:
            yield with_default(column, given)
        elif column is TECHNICAL_RATE and settings.tariff:
            yield replace(column, default=None, blank=None)
        else:
            yield column


def _of_second(column: Column, name: str) -> Column:
    """Return the second life's twin of a column. It is empty in the rows that have no such life."""
    twin = replace(column, name=name, meaning=f"{column.meaning}, for the second life")
    if column.choices:
        return replace(twin, choices=(*column.choices, NO_CHOICE), blank=len(column.choices))
    return twin if column.blank is not None else replace(twin, blank=column.low)
