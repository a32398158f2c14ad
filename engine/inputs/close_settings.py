"""The top level of close.toml."""

from typing import Any

from ..assets.columns import AssetSettings
from ..core.schema import FilePath, Settings, Unit, setting
from ..filing.settings import FilingSettings
from ..lapse_model.settings import LapseModelSettings
from ..market.curves.risk_free import CurveSettings
from ..market.scenarios.settings import ScenarioSettings
from ..rules.rules import RuleSet
from ..valuation.company_settings import CompanySettings
from ..valuation.orsa_settings import OrsaSettings
from ..valuation.what_if_settings import MOST_QUESTIONS, ReverseStress, Sensitivity
from .layout import Layout


class DaskSettings(Settings):
    address: str = setting(
        'A scheduler, such as "tcp://host:8786"; or "local" to start one',
        pattern=r"^(local|(tcp|tls)://.+)$",
    )
    workers: int = setting("Of a local cluster", Unit.NUMBER, default=2, ge=1, le=256)
    share_disk: bool = setting(
        "Workers that see the step cache read and write there themselves", default=True
    )


class CloseSettings(CompanySettings):
    rules: RuleSet | None = setting(
        "Rule set, if not the one in force on the valuation date", default=None
    )
    curve: CurveSettings = setting("The risk-free curve")
    scenarios: ScenarioSettings | None = setting("Economic scenarios", default=None)
    assets: AssetSettings | None = setting("The investments", default=None)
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
    ledger: FilePath | None = setting(
        "The cash flows since the last quarter, for the analysis of change", default=None
    )
    exits: FilePath | None = setting(
        "The policies that left since then, with their dates and causes", default=None
    )
    standard_sensitivities: bool = setting(
        "Compute the sensitivities that insurers usually publish", default=False
    )
    sensitivity: list[Sensitivity] = setting(
        "Further ones, each a [[sensitivity]]", default=[], max_length=MOST_QUESTIONS
    )
    reverse_stress: list[ReverseStress] = setting(
        "Moves whose size is sought, each a [[reverse_stress]]",
        default=[],
        max_length=MOST_QUESTIONS,
    )
    orsa: OrsaSettings | None = setting("The plan for `study orsa`", default=None)
    filing: FilingSettings | None = setting(
        "What only the supervisory return needs. It changes no figure", default=None
    )
    portfolio: dict[str, dict[str, Any]] = setting("One table for each portfolio", min_length=1)

    def idle(self) -> set[str]:
        questions = {"standard_sensitivities", "sensitivity", "reverse_stress"}
        return {
            "portfolio",
            "adjustment",
            "dask",
            "orsa",
            "filing",
            *questions,
        }  # shown elsewhere, or without effect
