"""Settings that mean the same in every product. A product's settings inherit those that apply."""

from collections.abc import Collection
from typing import Annotated, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from ..basis.assumptions import Amounts, LevelAmount
from ..basis.shift import Option
from ..core.faults import SettingError
from ..core.schema import Growth, Settings, Unit, setting

YearsOrMaturity = Annotated[
    Annotated[Literal["maturity"], Tag("word")] | Annotated[float, Field(ge=0), Tag("years")],
    Discriminator(lambda value: "word" if isinstance(value, str) else "years"),
]


class ContractBoundary(Settings):
    contract_boundary: YearsOrMaturity = setting(
        "Years from today after which no premium belongs to the contract (Art. 18)",
        Unit.YEARS,
        default="maturity",
    )

    @property
    def boundary_months(self) -> float:
        """Return the months before which a premium must be due to count. Today's always does."""
        years = self.contract_boundary
        return np.inf if isinstance(years, str) else max(12 * years, 0.5)


class InvestmentExpenses(Settings):
    investment_expenses: float = setting(
        "Yearly investment management expenses, as a share of the provision (Art. 31)",
        Unit.RATE,
        default=0.0,
        ge=0,
        le=0.05,
    )


class PaidUpRight(Settings):
    paid_up_right: bool = setting(
        "Whether a policy with regular premiums may become paid-up, as mass lapse assumes",
        default=True,
    )

    def check_take_up(self, options: Collection[Option]) -> None:
        """Raise a SettingError if the right is denied, yet among the options with take-up rates."""
        if Option.PAID_UP in options and not self.paid_up_right:
            raise SettingError("paid_up_right", "is false, but a rate of paid_up is above 0")


class RunningCosts(Settings):
    maintenance: Amounts = setting("Yearly cost per life, in today's prices", Unit.AMOUNT)
    inflation: Growth = setting("Yearly growth of the maintenance cost", Unit.RATE, default=0.0)


class LevelCosts(RunningCosts):
    maintenance: LevelAmount = setting("Yearly cost per life, in today's prices", Unit.AMOUNT)


class PolicyCosts(RunningCosts):
    acquisition: Amounts = setting("Cost per life when the policy starts", Unit.AMOUNT, default=0.0)
