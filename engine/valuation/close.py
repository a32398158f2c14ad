"""A close as a value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeVar

from ..assets.market_risks import MarketExposure
from ..assets.positions import Positions
from ..core.faults import Fault, InputError, suggest
from ..core.values import Value
from ..market.market import Market
from ..market.scenarios.paths import ScenarioRequirements
from ..products.external import External
from ..products.fund_members import FundMember
from ..products.with_profit.fund.opening import Fund
from ..rules.rules import Rules
from .company_settings import CompanySettings
from .fund_unit import FundUnit
from .portfolio import Portfolio
from .portfolio_unit import ExternalUnit, PortfolioUnit
from .stress import Stress, market_stresses
from .unit import ValuationUnit


@dataclass(frozen=True, eq=False)
class Close(Value):
    """The book with its basis, the assets, the market and the rules. Each part has a digest.

    It is never changed. A question about it, such as a sensitivity, is a function that returns
    another close. All else here is derived from these parts, and so follows any change of them.
    """

    settings: CompanySettings
    rules: Rules
    market: Market = field(repr=False)
    portfolios: Mapping[str, Portfolio] = field(repr=False)
    assets: Positions | None = field(repr=False)

    @cached_property
    def units(self) -> dict[str, ValuationUnit]:
        """The units of revaluation, by label: the portfolios outside the funds, then the funds."""
        units: list[ValuationUnit] = []
        members: dict[str, dict[str, Portfolio]] = {name: {} for name in self.settings.fund or {}}
        for name, portfolio in self.portfolios.items():
            if isinstance(product := portfolio.product, FundMember):
                members[product.fund][name] = portfolio
            elif isinstance(product, External):
                units.append(ExternalUnit(portfolio, product))
            else:
                units.append(PortfolioUnit(portfolio))
        for holder, (name, settings) in enumerate((self.settings.fund or {}).items(), start=1):
            assert self.assets is not None
            held = self.assets.take(self.assets["holder"] == holder)
            units.append(FundUnit.opened(name, settings, members[name], held))
        return {unit.label: unit for unit in units}

    @property
    def funds(self) -> dict[str, Fund]:
        return {unit.name: unit.fund for unit in self.units.values() if isinstance(unit, FundUnit)}

    @property
    def externally_modelled(self) -> list[str]:
        return [label for label, unit in self.units.items() if isinstance(unit, ExternalUnit)]

    @property
    def linked_assets(self) -> dict[str, Positions]:
        return {n: p.linked_assets for n, p in self.portfolios.items() if p.linked_assets}

    @property
    def requirements(self) -> ScenarioRequirements | None:
        """What the whole book needs of the scenarios."""
        own = [each.requirements for each in self.portfolios.values()]
        return ScenarioRequirements.covering([*own, *(u.requirements for u in self.units.values())])

    @property
    def has_capital(self) -> bool:
        """Whether it goes on from the life module to the solvency ratio."""
        return self.settings.capital is not None and self.assets is not None

    @cached_property
    def market_stresses(self) -> list[Stress]:
        """Those of the standard formula. A close without [capital] has none."""
        if not (self.settings.capital and self.assets):
            return []
        linked, adjustment = (
            list(self.linked_assets.values()),
            self.settings.capital.symmetric_adjustment,
        )
        return market_stresses(
            MarketExposure(
                self.market, self.rules, self.assets, linked, self.settings.currency, adjustment
            )
        )

    def portfolio(self, name: str) -> Portfolio:
        """Return the portfolio of a name that the user typed, or refuse that name."""
        if name not in self.portfolios:
            raise InputError(Fault(name, f"no such portfolio; {suggest(name, self.portfolios)}"))
        return self.portfolios[name]

    def unit_of(self, portfolio: str) -> ValuationUnit:
        return next(unit for unit in self.units.values() if portfolio in unit.portfolios)

    def without_va(self) -> Self:
        return replace(self, market=self.market.without_va())

    def with_portfolio(self, portfolio: Portfolio) -> Self:
        return replace(self, portfolios={**self.portfolios, portfolio.name: portfolio})


AnyClose = TypeVar("AnyClose", bound=Close)
