"""The columns that describe an insured life, and its rates in a mortality table."""

from collections.abc import Iterator

import numpy as np

from ..basis.mortality import SEXES, Mortality
from ..core.arrays import Bools, Floats, Ints
from ..core.schema import OLDEST_AGE, Column, Kind, Unit
from .policies import Policies
from .protocol import RowFault

LONGEST_TERM = 120

SEX = Column("sex", Kind.CHOICE, "Sex of the insured", choices=SEXES)
DATE_COLUMNS = ("birth_date", "birth_date_2", "start_date")
AGE_AT_ENTRY = Column(
    "age_at_entry",
    Kind.WHOLE,
    "Age at the start",
    Unit.YEARS,
    high=OLDEST_AGE,
    from_dates="years(birth_date, start_date)",
)
BIRTH_YEAR = Column(
    "birth_year", Kind.WHOLE, "Year of birth", low=1850, high=2200, from_dates="year(birth_date)"
)
DURATION_MONTHS = Column(
    "duration_months",
    Kind.WHOLE,
    "Months in force; negative for a contract that is bound and starts later",
    Unit.MONTHS,
    low=-120,
    high=12 * LONGEST_TERM,
    from_dates="months(start_date, valuation_date + 1)",
)
TERM_YEARS = Column("term_years", Kind.WHOLE, "Whole term", Unit.YEARS, low=1, high=LONGEST_TERM)
COUNT = Column(
    "count", Kind.NUMBER, "Lives in the row", Unit.NUMBER, high=1e9, default=1, totalled=True
)


def q_by_entry(mortality: Mortality, entry_ages: range, years: int) -> Floats:
    """Return the table's q by [sex, age at entry, policy year], and NaN where it gives none."""
    year = np.arange(years)
    age = np.add.outer(np.array(entry_ages), year)
    return np.stack([table.q(age, year) for table in mortality])


def uncovered(
    policies: Policies, mortality: Mortality, policy_year: Ints, running: Bools
) -> Iterator[RowFault]:
    """Yield the rows that need a q which their table lacks, from `policy_year` to maturity."""
    sex, entry, term = policies["sex"], policies["age_at_entry"], policies["term_years"]
    missing = np.isnan(q_by_entry(mortality, range(OLDEST_AGE + 1), LONGEST_TERM))
    missing_before = np.pad(missing.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
    now = np.minimum(policy_year, term - 1)
    too_old = entry + now > np.array([table.last_age for table in mortality])[sex]
    gaps = missing_before[sex, entry, term] > missing_before[sex, entry, now]

    def cause(i: int) -> str:
        year = now[i] + (0 if too_old[i] else missing[sex[i], entry[i], now[i] :].argmax())
        return (
            f"the insured is aged {entry[i] + year} in policy year {year + 1}, for which there "
            f"is no rate in {mortality[sex[i]]}"
        )

    yield RowFault(running & (too_old | gaps), "age_at_entry", cause)
