"""The settings of close.toml that stay with the company's close once its files are read."""

from datetime import date
from typing import Literal

from ..basis.overhead import OverheadSettings
from ..core.currencies import Currency
from ..core.schema import LARGEST_AMOUNT, Settings, Unit, setting
from ..products.treaties import ExcessOfLoss
from ..products.with_profit.fund.settings import FundSettings
from .capital_settings import CapitalSettings, ReinsurerSettings


class Adjustment(Settings):
    item: Literal["best_estimate", "other_assets", "other_liabilities"] = setting("What it changes")
    portfolio: str | None = setting("Whose best estimate", default=None)
    amount: float = setting("Added to the item", Unit.AMOUNT, ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)
    reason: str = setting("Why; the report shows it", pattern=r"\S", max_length=2_000)


class CompanySettings(Settings):
    company: str = setting("Name on the report", min_length=1, max_length=200)
    valuation_date: date = setting("The day at whose end the business is valued")
    currency: Currency = setting("The ISO 4217 code of every amount")
    overhead: OverheadSettings | None = setting("Costs that no policy ends", default=None)
    capital: CapitalSettings | None = setting(
        "With it and the assets, the close goes on to the solvency ratio", default=None
    )
    reinsurer: dict[str, ReinsurerSettings] | None = setting(
        "One table for each reinsurer", default=None
    )
    excess_of_loss: dict[str, ExcessOfLoss] | None = setting(
        "One table for each catastrophe cover", default=None
    )
    fund: dict[str, FundSettings] | None = setting(
        "One table for each with-profit fund", default=None
    )
    adjustment: list[Adjustment] = setting("Manual adjustments, each an [[adjustment]]", default=[])

    def adjusted(self, item: str, portfolio: str | None = None) -> float:
        return sum(a.amount for a in self.adjustment if (a.item, a.portfolio) == (item, portfolio))
