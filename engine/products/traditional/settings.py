"""The settings of a portfolio of traditional contracts."""

from typing import Any, Literal

from pydantic import create_model

from ...basis.assumptions import Amounts, Factors, Shares, TakeUp
from ...core.schema import Column, Growth, Kind, Settings, Share, Unit, setting
from ..health_settings import LifeOrHealth
from ..insured import ChosenMortality
from ..life_basis import LifeSettings
from ..protocol import PortfolioSettings
from ..shared_settings import ContractBoundary, InvestmentExpenses, PaidUpRight
from .columns import TERMS


def _as_setting(column: Column) -> tuple[Any, Any]:
    if column.choices:
        words: Any = Literal[column.choices]
        return words | None, setting(column.meaning, default=None)
    number = int if column.kind is Kind.WHOLE else float
    limits = {"ge": number(column.low), "le": number(column.high)}
    return number | None, setting(column.meaning, column.unit, default=None, **limits)


_FIELDS: dict[str, Any] = {column.name: _as_setting(column) for column in TERMS}
Terms: Any = create_model("Terms", __base__=Settings, __module__=__name__, **_FIELDS)


class Costs(Settings):
    maintenance: Amounts = setting("Yearly cost per policy, in today's prices", Unit.AMOUNT)
    acquisition: Amounts = setting("Cost per policy when it starts", Unit.AMOUNT, default=0.0)
    on_premium: Shares = setting("Cost as a share of each premium", Unit.RATE, default=0.0)
    per_claim: Amounts = setting(
        "Cost of a death claim, a maturity or a surrender, in today's prices",
        Unit.AMOUNT,
        default=0.0,
    )
    inflation: Growth = setting(
        "Yearly growth of the maintenance and claim costs", Unit.RATE, default=0.0
    )


class Tariff(Settings):
    mortality: ChosenMortality = setting("The tariff's mortality")
    premium_loading: Share = setting("Share of a premium that the reserve leaves out", Unit.RATE)


class SurrenderScale(Settings):
    share: Factors = setting("The surrender value as a share, by policy year", Unit.RATE)
    of: Literal["sum_assured", "maturity_sum", "annual_annuity", "premiums_paid"] = setting(
        "What it is a share of"
    )


class PaidUpScale(Settings):
    share: Shares = setting("Share of its benefits that a policy keeps, by policy year", Unit.RATE)


class TraditionalSettings(
    LifeOrHealth, LifeSettings, PaidUpRight, InvestmentExpenses, ContractBoundary, PortfolioSettings
):
    terms: Terms = setting(
        "Values for the columns of these names, where the file has none", default=Terms()
    )
    amounts_at: Literal["today", "start"] = setting(
        "Whether rising amounts are given as of today, or of the first policy year", default="today"
    )
    second_life: dict[str, str] = setting(
        "For a column that chooses or rates mortality, the second life's own", default={}
    )
    fractional_ages: Literal["constant_force", "uniform"] = setting(
        "How deaths are spread within a year of age", default="constant_force"
    )
    claims_paid: Literal["start", "middle", "end", "anniversary"] = setting(
        "When in the month of death a claim is paid; or at the end of the policy year",
        default="middle",
    )
    lapse: TakeUp = setting(
        "Yearly rate of lapse or surrender, by policy year", Unit.RATE, default=[0.0]
    )
    paid_up: TakeUp = setting(
        "Yearly rate of becoming paid-up, by policy year", Unit.RATE, default=[0.0]
    )
    tariff: Tariff | None = setting(
        "The basis of surrender values and paid-up sums that no scale gives", default=None
    )
    surrender_penalty: Shares = setting(
        "Share of the tariff's reserve that is kept on surrender", Unit.RATE, default=0.0
    )
    surrender_scale: SurrenderScale | None = setting("Surrender values as a table", default=None)
    paid_up_scale: PaidUpScale | None = setting("Paid-up benefits as a table", default=None)
    initial_commission: Factors = setting(
        "Paid at the start, as a share of the first year's premiums", Unit.RATE, default=[0.0]
    )
    clawback_months: int = setting(
        "Time over which the initial commission is earned", Unit.MONTHS, default=0, ge=0, le=240
    )
    expenses: Costs = setting("Costs that end with the policy")
    exposed_to_revision: bool = setting(
        "Whether law or health could raise the annuities", default=False
    )

    @property
    def has_surrender_values(self) -> bool:
        return bool(self.tariff or self.surrender_scale)

    @property
    def has_paid_up_sums(self) -> bool:
        return self.paid_up_right and bool(self.tariff or self.paid_up_scale)

    def idle(self) -> set[str]:
        penalty_applies = self.tariff and not self.surrender_scale
        return super().idle() | (set() if penalty_applies else {"surrender_penalty"})
