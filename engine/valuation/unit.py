"""The unit of revaluation: business whose value depends on nothing else in the book."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from ..core.arrays import Floats
from ..core.controls import Control, Finding, Record
from ..core.values import Value
from ..market.market import Market
from ..market.scenarios.paths import ScenarioRequirements
from ..market.scenarios.validation import ScenarioNotes
from ..products.policies import Policies
from ..products.protocol import Economy
from ..products.with_profit.fund.account import FundResult
from ..rules.rules import Rules
from .portfolio import Portfolio
from .portfolio_valuation import PartKey, PortfolioValuation
from .stress import Stress


@dataclass(frozen=True, eq=False)
class Loss:
    """The rise in a unit's best estimate, before overhead and reinsurance.

    `gross` holds the future discretionary benefits (FDB) at their base value, and `net` lets them
    respond. For each sampled or clustered portfolio, `errors` has the terms of the error in its
    stressed best estimate and FDB. `jackknife` is that of `UnitValuation`, after the stress.
    `ceded` has each treaty's part of the rise, if that differs by policy.
    """

    gross: float
    net: float
    errors: Mapping[str, Floats] = field(default_factory=dict)
    jackknife: Floats | None = None
    ceded: Sequence[float] = ()


LossTable = Mapping[str, Loss]
"""By the name of the stress."""


class FundNotes(Record):
    result: FundResult
    controls: list[Control]
    findings: list[Finding]


@dataclass(frozen=True, eq=False)
class UnitValuation(Value):
    """A unit's portfolios in the base, with its losses in the stresses of the basis.

    Where its value is a mean over scenarios, `jackknife[guaranteed | FDB, group]` has the moves
    in that mean when each group of them is left out.
    """

    portfolios: Mapping[str, PortfolioValuation]
    losses: LossTable
    fund: FundNotes | None = None
    jackknife: Floats | None = None


class ValuationUnit(Value, ABC):
    """A portfolio, a with-profit fund with its portfolios, or externally modelled business.

    It takes stresses in batches. Those of the basis pick policies and share the vector lanes with
    the base, so they come with it. Those of the market follow.
    """

    @property
    @abstractmethod
    def label(self) -> str:
        """Its name in the steps of a run and in the report."""

    @property
    @abstractmethod
    def portfolios(self) -> Mapping[str, Portfolio]: ...

    @property
    @abstractmethod
    def requirements(self) -> ScenarioRequirements | None:
        """What it needs of the scenarios, or None if the curve is enough."""

    @abstractmethod
    def with_portfolio(self, portfolio: Portfolio) -> Self:
        """Return the unit with other rows for one of its portfolios."""

    @abstractmethod
    def economy(self, market: Market) -> Economy:
        """Return the economy in which any of its policies can be valued."""

    @abstractmethod
    def value(self, market: Market, stresses: Sequence[Stress], rules: Rules) -> UnitValuation:
        """Return its value, policy by policy, in the base and these stresses of the basis."""

    @abstractmethod
    def is_moved_by(self, stress: Stress, market: Market) -> bool:
        """Return whether a stress of the market can change its value."""

    @abstractmethod
    def revalue(self, market: Market, stresses: Sequence[Stress], base: UnitValuation) -> LossTable:
        """Return its losses in these stresses of the market."""


def error_terms_in(portfolio: Portfolio, by_row: Callable[[Policies], Floats]) -> dict[str, Floats]:
    """Return `Loss.errors` for one portfolio. `by_row` gives [best estimate | FDB, row]."""
    if portfolio.selection is None:
        return {}
    at_check = by_row(portfolio.check) if portfolio.check else None
    return {portfolio.name: portfolio.selection.terms(by_row(portfolio.policies), at_check)}


@dataclass(frozen=True, eq=False)
class FutureLosses:
    """By part and by the key of the risk, at the start of each year, in that year's money.

    They are before reinsurance and overhead. `response` is the net loss less the gross one. Year 0
    is estimated like the others, so that its gap to the close's own losses can correct them.
    """

    gross: Mapping[PartKey, Mapping[str, Floats]]
    response: Mapping[PartKey, Mapping[str, Floats]]
    years_valued: Sequence[int]


@dataclass(frozen=True, eq=False)
class Valuations:
    """Every unit of a close, and its losses in the market stresses that move it, by its label.

    If the close uses the VA, `reference` has the units without it, for the risk margin. Of those
    that the margin rests on, `future` has the ones that were projected.
    """

    scenarios: ScenarioNotes
    units: Mapping[str, UnitValuation]
    market_losses: Mapping[str, LossTable]
    reference: "Valuations | None" = None
    future: Mapping[str, FutureLosses] = field(default_factory=dict)

    @property
    def portfolios(self) -> dict[str, PortfolioValuation]:
        return {n: each for unit in self.units.values() for n, each in unit.portfolios.items()}

    @property
    def funds(self) -> list[FundNotes]:
        return [unit.fund for unit in self.units.values() if unit.fund]

    def summed(self) -> "Valuations":
        """Return one row for each portfolio, and one for each year: all that aggregating needs."""

        def summed(each: PortfolioValuation) -> PortfolioValuation:
            flows = each.cash_flows.assign(segment="", month=each.cash_flows["month"] // 12 * 12)
            keys = ["segment", "line", "component", "month"]
            return replace(
                each,
                policies=pd.DataFrame([each.policies.sum(numeric_only=True)]),
                cash_flows=flows.groupby(keys, sort=False, as_index=False).sum(),
                parts={line: summed(part) for line, part in each.parts.items()},
                ceded=[replace(c, policies=pd.DataFrame([c.policies.sum()])) for c in each.ceded],
            )

        units = {
            label: replace(
                unit, portfolios={n: summed(each) for n, each in unit.portfolios.items()}
            )
            for label, unit in self.units.items()
        }
        return replace(self, units=units, reference=self.reference and self.reference.summed())
