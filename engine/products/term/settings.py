"""The settings and columns of term assurance."""

from typing import Literal

from lidstone.engine.assumptions.mortality import MortalitySpec
from lidstone.engine.products import lives
from lidstone.engine.schema import (
    Amount,
    Column,
    Growth,
    Kind,
    Settings,
    ShareSchedule,
    Unit,
    amount_column,
    setting,
)


class TermExpenses(Settings):
    acquisition: Amount = setting("Cost per life at the start", Unit.AMOUNT, default=0.0)
    maintenance: Amount = setting("Yearly cost per life, in today's prices", Unit.AMOUNT)
    inflation: Growth = setting("Yearly growth of the maintenance cost", Unit.RATE, default=0.0)


class TermSettings(lives.OneLifeSettings):
    mortality: MortalitySpec = setting("Mortality of the insured")
    lapse: ShareSchedule = setting("Yearly lapse rate, by policy year", Unit.RATE)
    expenses: TermExpenses = setting("Costs that end with the policy")
    claims_paid: Literal["start", "middle", "end"] = setting(
        "When in the month of death a claim is paid", default="middle"
    )


COLUMNS = (
    lives.SEX,
    lives.AGE_AT_ENTRY,
    lives.TERM_YEARS,
    Column(
        "duration_months",
        Kind.WHOLE,
        "Months in force; negative for a contract that is bound and starts later",
        Unit.MONTHS,
        low=-120,
        high=12 * lives.LONGEST_TERM,
    ),
    lives.COUNT,
    amount_column("sum_assured", "Death benefit per life"),
    amount_column("annual_premium", "Premium per life and year, paid monthly"),
)
