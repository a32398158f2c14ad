"""The columns that describe an insured life."""

from ..basis.mortality import SEXES
from ..core.schema import OLDEST_AGE, Column, Kind, Unit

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
