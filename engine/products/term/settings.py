"""The settings and columns of term assurance."""

from typing import Literal

from ...basis.assumptions import TakeUp
from ...core.schema import Unit, amount_column, setting
from .. import lives
from ..one_life import OneLifeSettings
from ..shared_settings import InvestmentExpenses, PolicyCosts


class TermSettings(InvestmentExpenses, OneLifeSettings):
    lapse: TakeUp = setting("Yearly lapse rate, by policy year", Unit.RATE)
    expenses: PolicyCosts = setting("Costs that end with the policy")
    claims_paid: Literal["start", "middle", "end"] = setting(
        "When in the month of death a claim is paid", default="middle"
    )


COLUMNS = (
    lives.SEX,
    lives.AGE_AT_ENTRY,
    lives.TERM_YEARS,
    lives.DURATION_MONTHS,
    lives.COUNT,
    amount_column("sum_assured", "Death benefit per life"),
    amount_column(
        "annual_premium", "Premium per life and year, paid monthly", usually_below="sum_assured"
    ),
)
