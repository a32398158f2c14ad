"""The settings and columns of a universal life portfolio."""

from typing import Literal, get_args

from ...basis.assumptions import Shares, TakeUp
from ...core.schema import (
    LARGEST_AMOUNT,
    Column,
    Kind,
    Settings,
    Unit,
    amount_column,
    setting,
)
from ..anniversaries import first_columns
from ..dynamic_lapse import DynamicLapse
from ..insured import ChosenMortality
from ..savings import SavingsSettings
from ..shared_settings import PolicyCosts

DeathBenefit = Literal["sum_plus_fund", "greater"]


class Charges(Settings):
    initial_on_sum: Shares = setting(
        "In the first year, on the sum assured", Unit.RATE, default=0.0
    )
    initial_on_premium: Shares = setting(
        "In the first year, on the premium", Unit.RATE, default=0.0
    )
    yearly_on_sum: Shares = setting("Every year, on the sum assured", Unit.RATE, default=0.0)
    yearly_on_premium: Shares = setting("Every year, on the premium", Unit.RATE, default=0.0)


class Costs(PolicyCosts):
    acquisition_on_premium: Shares = setting(
        "In the first year, on the premium", Unit.RATE, default=0.0
    )
    maintenance_on_premium: Shares = setting("Every year, on the premium", Unit.RATE, default=0.0)


class UniversalLifeSettings(SavingsSettings):
    death_benefit: DeathBenefit = setting(
        "The death benefit, for a file without that column", default="sum_plus_fund"
    )
    mortality: ChosenMortality = setting("The tariff's mortality")
    lapse: TakeUp = setting("Yearly lapse rate, by policy year", Unit.RATE)
    dynamic_lapse: DynamicLapse | None = setting("Lapses that follow the market", default=None)
    investment_margin: float = setting(
        "Margin that is kept from the one-year rate", Unit.RATE, ge=0, le=0.05
    )
    charges: Charges = setting("Taken from the fund", default=Charges())
    expenses: Costs = setting("The company's costs")


DEATH_BENEFIT = Column(
    "death_benefit",
    Kind.CHOICE,
    "Sum assured plus fund, or the greater of the two",
    choices=get_args(DeathBenefit),
    default="sum_plus_fund",
)
PREMIUM = amount_column("premium", "Yearly or single premium per life")
COLUMNS = (
    *first_columns(premium_due_today="is still to come"),
    amount_column("sum_assured", "Per life"),
    PREMIUM,
    amount_column("fund_value", "The fund today, per life", low=-LARGEST_AMOUNT),
    Column(
        "guaranteed_rate", Kind.NUMBER, "Lowest yearly growth", Unit.RATE, -0.5, 0.15, usual=0.07
    ),
    DEATH_BENEFIT,
)
