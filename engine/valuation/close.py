"""A close as the engine gets it: checked and frozen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..assets.positions import Positions
from ..core.faults import Fault, InputError, suggest
from ..inputs.close_settings import CloseSettings
from ..inputs.files import InputFile
from ..inputs.portfolio import Portfolio
from ..lapse_model.settings import LapseData
from ..market.curves.risk_free import RiskFree
from ..market.scenarios.calibration import Calibration
from ..market.scenarios.esg import Esg
from ..market.scenarios.paths import ScenarioRequirements
from ..products.with_profit.fund.opening import Fund, open_fund
from ..results.results import Results
from ..rules.rules import Rules


@dataclass(frozen=True, eq=False)
class Close:
    """Everything that a close needs, checked. `files` holds the bytes that were read.

    With a `calibration`, the rate model is not fitted again.
    """

    settings: CloseSettings
    rules: Rules
    risk_free: RiskFree = field(repr=False)
    portfolios: Mapping[str, Portfolio] = field(repr=False)
    files: Mapping[str, InputFile] = field(repr=False)
    overrides: Sequence[str]
    market: Esg | None = field(repr=False)
    requirements: ScenarioRequirements | None = field(repr=False)
    assets: Positions | None = field(repr=False)
    funds: Mapping[str, Fund] = field(repr=False)
    document: Mapping[str, Any] = field(repr=False)
    lapses: LapseData | None = field(default=None, repr=False)
    previous: "tuple[Close, Results] | None" = field(default=None, repr=False)
    commentary: str = field(default="", repr=False)
    calibration: Calibration | None = field(default=None, repr=False)

    @property
    def outside_funds(self) -> list[str]:
        """The portfolios that are valued by themselves."""
        return [name for name in self.portfolios if not self.fund_of(name)]

    def files_read(self) -> list[InputFile]:
        """Each once, though several tables may come from it."""
        views: dict[str, list[InputFile]] = {}
        for file in self.files.values():
            views.setdefault(file.name, []).append(file)
        return [
            replace(
                each[0],
                reading=". ".join(f"As {f.key}: " * (f.key != name) + f.reading for f in each),
            )
            for name, each in views.items()
        ]

    def portfolio(self, name: str) -> Portfolio:
        """By a name that the user typed."""
        if name not in self.portfolios:
            raise InputError(Fault(name, f"no such portfolio; {suggest(name, self.portfolios)}"))
        return self.portfolios[name]

    def fund_of(self, portfolio: str) -> str | None:
        return next((name for name, f in self.funds.items() if portfolio in f.members), None)

    def with_portfolio(self, portfolio: Portfolio) -> "Close":
        """With other rows for one portfolio. Its fund is opened again on them."""
        name, funds = portfolio.name, dict(self.funds)
        if held_by := self.fund_of(name):
            fund = funds[held_by]
            members = {**fund.members, name: (fund.members[name][0], portfolio.policies)}
            funds[held_by] = replace(
                open_fund(fund.settings, members, fund.positions), years=fund.years
            )
        return replace(self, portfolios={**self.portfolios, name: portfolio}, funds=funds)
