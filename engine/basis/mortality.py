"""Mortality tables and Makeham's law, and the settings that name them."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Discriminator, Tag

from ..core.arrays import Floats
from ..core.schema import FilePath, Settings, Unit, setting

SEXES = ("M", "F")
LAW_END_AGE = 120


class Makeham(Settings):
    """μ(x) = α + β·exp(γ·(x − f)), straight from `linear_from` on (Lundahl 2017, A.4)."""

    alpha: float = setting("Makeham's constant, α", Unit.NUMBER, ge=0, le=1)
    beta: float = setting("Makeham's factor, β", Unit.NUMBER, ge=0, le=1)
    gamma: float = setting("Makeham's exponent, γ, on base e", Unit.NUMBER, gt=0, le=1)
    age_shift: float = setting("Years taken off the age, f", Unit.YEARS, default=0.0, ge=-30, le=30)
    linear_from: float | None = setting(
        "Age from which the intensity is a straight line", Unit.YEARS, default=None, ge=0, le=120
    )
    slope: float | None = setting(
        "Yearly rise of that line; the tangent's if not given",
        Unit.NUMBER,
        default=None,
        ge=0,
        le=1,
    )

    def hazard(self, age: Floats) -> Floats:
        """Return the force of mortality integrated from birth, so that l(x) = exp(−hazard(x))."""
        bend = LAW_END_AGE if self.linear_from is None else self.linear_from
        curved = np.minimum(age, bend)
        straight = age - curved
        at_birth = self.beta * np.exp(-self.gamma * self.age_shift)
        at_bend = at_birth * np.exp(self.gamma * bend)
        slope = self.gamma * at_bend if self.slope is None else self.slope
        return np.asarray(
            self.alpha * age
            + at_birth / self.gamma * np.expm1(self.gamma * curved)
            + (at_bend + slope * straight / 2) * straight
        )


class TableWithTrend(Settings):
    """q(x, year) = q(x)·exp(−trend(x)·(year − base_year))."""

    table: FilePath = setting("Mortality of the base year")
    trend: FilePath = setting("Table of the yearly improvement by age")
    base_year: int = setting("Calendar year of the base table", ge=1900, le=2200)


def _form(value: Any) -> str:
    if isinstance(value, Settings):
        return type(value).__name__
    keys = set(value) if isinstance(value, dict) else set()
    for form in (BySex, TableWithTrend):
        if keys & set(form.model_fields):
            return form.__name__
    return "Makeham" if isinstance(value, dict) else "file"


_File = Annotated[FilePath, Tag("file")]
_Law = Annotated[Makeham, Tag("Makeham")]
_Trend = Annotated[TableWithTrend, Tag("TableWithTrend")]
OneMortality = Annotated[_File | _Law | _Trend, Discriminator(_form)]


class BySex(Settings):
    male: OneMortality = setting("Mortality of men")
    female: OneMortality = setting("Mortality of women")


MortalitySpec = Annotated[
    _File | _Law | _Trend | Annotated[BySex, Tag("BySex")], Discriminator(_form)
]


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """Yearly death probabilities, `rates[generation, age − first_age, policy year]`.

    The last policy year is the ultimate one. NaN marks what the table does not give.

    >>> table = MortalityTable.by_age("T", 97, [0.1, 0.2, 0.5, 1.0])
    >>> table.q([96, 97, 100, 101]).tolist()
    [nan, 0.1, 1.0, 1.0]
    """

    source: str
    first_age: int
    rates: Floats
    first_birth_year: int | None = None
    law: Makeham | None = None

    @classmethod
    def by_age(cls, source: str, first_age: int, q: ArrayLike) -> "MortalityTable":
        return cls(source, first_age, np.asarray(q, dtype=float)[None, :, None])

    @classmethod
    def from_law(cls, law: Makeham) -> "MortalityTable":
        q = -np.expm1(-np.diff(law.hazard(np.arange(LAW_END_AGE + 1.0))))
        return replace(cls.by_age("Makeham's law", 0, np.append(q, 1.0)), law=law)

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.rates[0]) - 1

    @property
    def select_years(self) -> int:
        return len(self.rates[0, 0]) - 1

    @property
    def birth_years(self) -> range | None:
        first = self.first_birth_year
        return None if first is None else range(first, first + len(self.rates))

    def __str__(self) -> str:
        extent = f"ages {self.first_age} to {self.last_age}"
        if self.select_years:
            extent += f", {self.select_years} select years"
        if born := self.birth_years:
            extent += f", born {born[0]} to {born[-1]}"
        return f"{self.source} ({extent})"

    def q(self, age: ArrayLike, policy_year: ArrayLike = 1000, birth_year: ArrayLike = 0) -> Floats:
        """Return q at the attained age, and NaN off the table. Policy years count from 0.

        Beyond the last age, a table that closes with q = 1 stays closed.
        """
        row = np.asarray(age) - self.first_age
        born = np.asarray(birth_year)
        generation = born * 0 if self.first_birth_year is None else born - self.first_birth_year
        generations, ages, _ = self.rates.shape
        known = np.clip(generation, 0, generations - 1)
        q = self.rates[known, np.clip(row, 0, ages - 1), np.minimum(policy_year, self.select_years)]
        q = np.where(row >= ages, np.where(self.rates[known, -1, -1] == 1, 1.0, np.nan), q)
        return np.where((row < 0) | (known != generation), np.nan, q)

    def with_trend(self, trend: Floats, base_year: int, birth_years: range) -> "MortalityTable":
        """Return a generation table. `trend` has the improvement at each age of this table."""
        ages = np.arange(self.first_age, self.last_age + 1)
        years = np.add.outer(np.array(birth_years), ages) - base_year
        return MortalityTable(
            f"{self.source}, improving from {base_year}",
            self.first_age,
            scale_mortality(self.rates, np.exp(-trend * years)[:, :, None]),
            birth_years[0],
        )


Mortality = tuple[MortalityTable, MortalityTable]
"""One table for each of SEXES."""


def scale_mortality(q: Floats, factor: Floats | float) -> Floats:
    """Return q times the factor, at most 1. A closing q of 1 ends the table, and so stays."""
    return np.where(q == 1, 1.0, np.minimum(q * factor, 1.0))
