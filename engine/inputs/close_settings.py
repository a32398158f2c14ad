"""The top level of close.toml."""

from datetime import date
from typing import Any, Literal

from ..assets.columns import AssetSettings
from ..basis.overhead import OverheadSettings
from ..core.currencies import Currency
from ..core.schema import LARGEST_AMOUNT, FilePath, Settings, Unit, setting
from ..lapse_model.settings import LapseModelSettings
from ..market.curves.risk_free import CurveSettings
from ..market.scenarios.settings import ScenarioSettings
from ..products.with_profit.fund.settings import FundSettings
from ..rules.rules import RuleSet
from ..valuation.capital_settings import CapitalSettings, ReinsurerSettings
from .layout import Layout


class Adjustment(Settings):
    item: Literal["best_estimate", "other_assets", "other_liabilities"] = setting("What it changes")
    portfolio: str | None = setting("Whose best estimate", default=None)
    amount: float = setting("Added to the item", Unit.AMOUNT, ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)
    reason: str = setting("Why; the report shows it", pattern=r"\S", max_length=2_000)


class DaskSettings(Settings):
    address: str = setting(
        'A scheduler, such as "tcp://host:8786"; or "local" to start one',
        pattern=r"^(local|(tcp|tls)://.+)$",
    )
    workers: int = setting("Of a local cluster", Unit.NUMBER, default=2, ge=1, le=256)


class CloseSettings(Settings):
    company: str = setting("Name on the report", min_length=1, max_length=200)
    valuation_date: date = setting("The day at whose end the business is valued")
    currency: Currency = setting("The ISO 4217 code of every amount")
    rules: RuleSet | None = setting(
        "Rule set, if not the one in force on the valuation date", default=None
    )
    curve: CurveSettings = setting("The risk-free curve")
    scenarios: ScenarioSettings | None = setting("Economic scenarios", default=None)
    overhead: OverheadSettings | None = setting("Costs that no policy ends", default=None)
    assets: AssetSettings | None = setting("The investments", default=None)
    capital: CapitalSettings | None = setting(
        "With it and the assets, the close goes on to the solvency ratio", default=None
    )
    reinsurer: dict[str, ReinsurerSettings] | None = setting(
        "One table for each reinsurer", default=None
    )
    fund: dict[str, FundSettings] | None = setting(
        "One table for each with-profit fund", default=None
    )
    lapse_model: LapseModelSettings | None = setting(
        "Lapse risk from the company's own data, shown beside the standard formula", default=None
    )
    table: dict[str, Layout] | None = setting(
        "How to read a file. NAME is its path, or stands in for it in other settings", default=None
    )
    dask: DaskSettings | None = setting(
        "Spread the chunks over a cluster. It changes no figure", default=None
    )
    commentary: FilePath | None = setting(
        "A text file, which the report shows after its summary", default=None
    )
    previous: FilePath | None = setting(
        "The run folder of the last quarter, for the analysis of change", default=None
    )
    adjustment: list[Adjustment] = setting("Manual adjustments, each an [[adjustment]]", default=[])
    portfolio: dict[str, dict[str, Any]] = setting("One table for each portfolio", min_length=1)

    def adjusted(self, item: str, portfolio: str | None = None) -> float:
        return sum(a.amount for a in self.adjustment if (a.item, a.portfolio) == (item, portfolio))

    def idle(self) -> set[str]:
        return {"portfolio", "adjustment", "dask"}  # shown elsewhere, or without effect
