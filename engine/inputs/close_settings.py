"""The top level of close.toml."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from lidstone.engine.assets.columns import AssetSettings
from lidstone.engine.capital.settings import CapitalSettings, ReinsurerSettings
from lidstone.engine.curves.risk_free import CurveSettings
from lidstone.engine.fund.settings import FundSettings
from lidstone.engine.lapse_model.settings import LapseModelSettings
from lidstone.engine.scenarios.settings import ScenarioSettings
from lidstone.engine.schema import Settings, setting
from lidstone.engine.valuation.overhead import OverheadSettings

RuleSet = Annotated[Literal["2016", "2027"], BeforeValidator(str)]


class CloseSettings(Settings):
    company: str = setting("Name on the report", min_length=1, max_length=200)
    valuation_date: date = setting("The day at whose end the business is valued")
    currency: str = setting("Three-letter code of every amount", pattern="^[A-Z]{3}$")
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
    portfolio: dict[str, dict[str, Any]] = setting("One table for each portfolio", min_length=1)
