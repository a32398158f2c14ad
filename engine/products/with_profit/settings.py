"""The settings and columns of a with-profit portfolio."""

from typing import Literal

from ...basis.assumptions import Shares, TakeUp
from ...core.schema import Column, Kind, Share, Unit, amount_column, setting
from ..anniversaries import first_columns
from ..insured import ChosenMortality
from ..one_life import OneLifeSettings
from ..shared_settings import PaidUpRight, RunningCosts


class WithProfitSettings(PaidUpRight, OneLifeSettings):
    fund: str = setting("The fund whose profits it shares", min_length=1)
    mortality: ChosenMortality = setting("The tariff's mortality")
    premium_loading: Shares = setting("Share of a premium that the reserve leaves out", Unit.RATE)
    lapse: TakeUp = setting("Yearly surrender rate, by policy year", Unit.RATE)
    surrender_penalty: Shares = setting(
        "Penalty on surrender at the start; it falls to 0 at maturity", Unit.RATE
    )
    bonus: Literal["simple", "compound"] = setting(
        "Whether a bonus is declared on the reserve alone, or on earlier bonuses too",
        default="simple",
    )
    expenses: RunningCosts = setting("Costs that end with the policy")
    reserve_tolerance: Share = setting(
        "Gap allowed between the computed and the supplied reserves", Unit.RATE, default=0.01
    )


COLUMNS = (
    *first_columns(premium_due_today="is paid"),
    amount_column("sum_assured", "Guaranteed on death and at maturity, per life"),
    amount_column("premium", "Yearly premium per life", usually_below="sum_assured"),
    Column(
        "premium_years", Kind.WHOLE, "Premiums in all; 1 for a single one", Unit.YEARS, high=120
    ),
    Column("technical_rate", Kind.NUMBER, "Guaranteed interest", Unit.RATE, -0.02, 0.1, usual=0.07),
    amount_column("bonus", "Bonuses declared so far, per life"),
    amount_column("reserve", "The source system's reserve per life, without bonuses"),
)
