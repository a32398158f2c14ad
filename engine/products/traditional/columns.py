"""The columns that describe a traditional contract."""

from dataclasses import replace
from enum import IntEnum
from typing import Any

from ...basis.mortality import SEXES
from ...core.schema import NO_CHOICE, OLDEST_AGE, Column, Kind, Unit, amount_column
from .. import lives

FOR_LIFE = 999  # years, as many extracts write it


class Status(IntEnum):
    SINGLE = 0
    FIRST_DEATH = 1
    LAST_SURVIVOR = 2
    REVERSIONARY = 3
    DEPENDANT_ONLY = 4


class DeathBenefit(IntEnum):
    LEVEL = 0
    LINEAR = 1
    LOAN = 2
    INCOME = 3
    PREMIUMS = 4
    NONE = 5


class SurvivalBenefit(IntEnum):
    AS_GIVEN = 0
    SUM_ASSURED = 1
    NONE = 2


def with_default(column: Column, default: float | str) -> Column:
    """Return the column with a value for a file that lacks it, and for an empty cell."""
    blank = column.choices.index(default) if isinstance(default, str) else default
    return replace(column, default=default, blank=blank)


def _choice(name: str, meaning: str, choices: type[IntEnum] | tuple[str, ...]) -> Column:
    """Return a column of choices, whose first is the default."""
    words = choices if isinstance(choices, tuple) else tuple(each.name.lower() for each in choices)
    return with_default(Column(name, Kind.CHOICE, meaning, choices=words), words[0])


def _yes_or_no(name: str, meaning: str, default: str) -> Column:
    return with_default(Column(name, Kind.CHOICE, meaning, choices=("no", "yes")), default)


def _whole(name: str, meaning: str, unit: Unit, default: int, **limits: Any) -> Column:
    return with_default(Column(name, Kind.WHOLE, meaning, unit, **limits), default)


def _rate(name: str, meaning: str, high: float = 0.2, usual: float = 0.12) -> Column:
    return with_default(Column(name, Kind.NUMBER, meaning, Unit.RATE, 0, high, usual=usual), 0)


def _amount(name: str, meaning: str) -> Column:
    return with_default(amount_column(name, meaning), 0)


def _frequency(name: str, what: str) -> Column:
    return _whole(name, f"{what} a year: 1, 2, 3, 4, 6 or 12", Unit.NONE, 12, low=1, high=12)


SEX_2 = with_default(
    Column("sex_2", Kind.CHOICE, "Sex of the second life", choices=(*SEXES, NO_CHOICE)), NO_CHOICE
)
AGE_AT_ENTRY_2 = _whole(
    "age_at_entry_2",
    "Age of the second life at the start",
    Unit.YEARS,
    0,
    high=OLDEST_AGE,
    from_dates="years(birth_date_2, start_date)",
)
BIRTH_YEAR_2 = replace(
    lives.BIRTH_YEAR,
    name="birth_year_2",
    meaning="Year of birth of the second life",
    low=0,
    default=0,
    blank=0,
    from_dates="year(birth_date_2)",
)
TECHNICAL_RATE = with_default(
    Column(
        "technical_rate", Kind.NUMBER, "The tariff's interest", Unit.RATE, -0.02, 0.1, usual=0.07
    ),
    0,
)

# A portfolio's `terms` may give each of these once, for all its policies.
TERMS = (
    _choice("status", "Whose life or death counts", Status),
    _whole(
        "term_years", f"Whole term; {FOR_LIFE} for life", Unit.YEARS, FOR_LIFE, low=1, high=FOR_LIFE
    ),
    _choice("death_benefit", "What is paid on death", DeathBenefit),
    _rate("sum_indexation", "Yearly rise of the sums on death and at maturity"),
    _rate("loan_rate", "Interest of the loan that the sum follows", 0.3, 0.2),
    _choice("survival_benefit", "What is paid on survival", SurvivalBenefit),
    _whole("deferred_years", "From the policy's start to the annuity's", Unit.YEARS, 0, high=100),
    _frequency("payments_per_year", "Payments of the annuity"),
    _choice("timing", "When in its period the annuity is paid", ("advance", "arrears")),
    _rate("escalation", "Yearly rise of the annuity"),
    _yes_or_no("escalates_in_deferment", "The annuity rises before it starts", "no"),
    _whole(
        "guarantee_months",
        "Guaranteed period from the annuity's start, or give guarantee_years",
        Unit.MONTHS,
        0,
        high=600,
        in_years="guarantee_years",
    ),
    with_default(
        Column(
            "dependant_share",
            Kind.NUMBER,
            "The dependant's share of the annuity",
            Unit.RATE,
            high=1,
        ),
        1,
    ),
    _yes_or_no("overlap", "The dependant is paid in the guaranteed period too", "no"),
    _whole(
        "premium_years",
        f"Years of premiums, from the start; {FOR_LIFE} to the end, or to the annuity's start",
        Unit.YEARS,
        FOR_LIFE,
        high=FOR_LIFE,
    ),
    _frequency("premiums_per_year", "Premiums"),
    _rate("premium_indexation", "Yearly rise of the premium"),
    TECHNICAL_RATE,
    _yes_or_no("may_surrender", "Leaving pays the portfolio's surrender value", "yes"),
    _yes_or_no("may_stop_premiums", "The policy may become paid-up", "yes"),
)
COLUMNS = (
    lives.SEX,
    lives.AGE_AT_ENTRY,
    _yes_or_no("alive", "The first life is alive today", "yes"),
    SEX_2,
    AGE_AT_ENTRY_2,
    _yes_or_no("alive_2", "The second life is alive today", "yes"),
    lives.DURATION_MONTHS,
    replace(lives.COUNT, meaning="Policies in the row"),
    _amount("sum_assured", "Sum on death; of a loan or a line the first; of an income, a month's"),
    _amount("maturity_sum", "Sum at the end of the term"),
    _amount("annual_annuity", "Annuity per year"),
    replace(_amount("annual_premium", "Premium per year"), usually_below="sum_assured"),
    *TERMS,
)
