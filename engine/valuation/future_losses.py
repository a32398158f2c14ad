"""A unit's losses in the underwriting stresses at each later date, for the risk margin.

The policies are aged and valued anew, so each stress starts on that date and picks the policies
as they are then. Three things keep that cheap: only some years are valued, typical rows stand for
a large portfolio, and only a part of the scenarios is used.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..basis.life_risks import LifeRisk
from ..compression.typical_rows import typical_rows
from ..core.arrays import Floats
from ..core.faults import SettingError
from ..core.kernels.threads import CLUSTER, THREADS, WATCHER
from ..market.forward import market_after
from ..market.market import Market
from ..products.capabilities import Unbundles
from ..products.declarations import Declarations
from ..products.protocol import Economy, LineOfBusiness
from ..rules.rules import Rules
from .aged_units import FundOutlook, aged_portfolio, projected_rows
from .between_years import in_every_year
from .fund_unit import FundUnit
from .life_stresses import value_with_life_stresses
from .policy_table import losses_in
from .portfolio import Portfolio
from .portfolio_valuation import PartKey, PortfolioValuation
from .stress import Stress
from .unbundling import stresses_for
from .unit import FutureLosses, UnitValuation, ValuationUnit
from .valuer import Valuer

_Key = tuple[PartKey, str, bool]  # the part, the risk, and whether it is the FDB's response


class Effort(NamedTuple):
    """For a unit with at least this `share` of all units' losses today.

    `stages` say how much of its run-off has passed in the years that are valued first, and
    `tolerance` when more years are needed. With a stage of 0, today is valued like the others, so
    that its gap to the close can correct them. Without, the close gives today's losses.
    """

    share: float
    rows: int
    scenarios: int
    stages: tuple[float, ...]
    tolerance: float


EFFORTS = (
    Effort(0.5, 600, 200, (0, 0.01, 0.2, 0.45, 0.7, 0.9, 0.98), 0.004),
    Effort(0.2, 150, 100, (0, 0.1, 0.35, 0.65, 0.92), 0.07),
    Effort(0.05, 100, 100, (0, 0.2, 0.55, 0.88), 0.15),
    Effort(0.0, 60, 100, (0.3, 0.8), 0.2),
)


def efforts_for(today: Mapping[str, UnitValuation]) -> dict[str, Effort]:
    """Return each unit's effort, so that the cost does not grow much with the number of units."""
    sizes = {
        label: float(np.linalg.norm([loss.net for loss in unit.losses.values()]))
        for label, unit in today.items()
    }
    whole = sum(sizes.values())
    return {
        label: next(each for each in EFFORTS if size >= each.share * whole)
        for label, size in sizes.items()
    }


@contextmanager
def _on_this_thread() -> Iterator[None]:
    """For many small passes, which are not worth a cluster, a pool or a line of progress."""
    cluster, threads, watcher = CLUSTER.set(None), THREADS.set(1), WATCHER.set(None)
    try:
        yield
    finally:
        CLUSTER.reset(cluster)
        THREADS.reset(threads)
        WATCHER.reset(watcher)


@_on_this_thread()
def future_losses(
    unit: ValuationUnit,
    market: Market,
    stresses: Sequence[Stress],
    rules: Rules,
    today: UnitValuation,
    effort: Effort,
) -> FutureLosses:
    """Return the losses of a unit whose products can all be aged."""
    for name, portfolio in unit.portfolios.items():
        if len(portfolio.policies) > effort.rows:
            unit = unit.with_portfolio(_typical(portfolio, today.portfolios[name], effort.rows))
    scenarios = market.scenarios_on(market.curve)
    scenarios = scenarios and scenarios.first(effort.scenarios, market.curve)
    certain = market.deterministic()
    outlook = FundOutlook(unit, certain) if isinstance(unit, FundUnit) else None

    def in_year(year: int) -> dict[_Key, float]:
        if not year and 0 not in effort.stages:
            return _of_today(unit, today)
        later = market_after(certain, year)
        if scenarios:
            rebased = scenarios.rebased(market.curve, later.curve)
            later = replace(later, esg=market.esg).with_scenarios(later.curve, rebased)
        if outlook:
            try:
                fund = outlook.after(12 * year) if year else outlook.unit
            except SettingError:  # no fund opens for policies without reserves
                return _of_risk_covers(outlook, year, later, stresses, rules)
            return _of_fund(fund, later, stresses) if fund else {}
        (portfolio,) = unit.portfolios.values()
        aged = aged_portfolio(portfolio, 12 * year, Economy.of(certain)) if year else portfolio
        return _of_portfolio(aged, Economy.of(later), stresses, rules) if aged else {}

    to_come = _flows_to_come(today)
    discount = market.curve.discount(np.minimum(range(len(to_come)), market.curve.last_maturity))
    by_key, valued = in_every_year(
        in_year, (0, *effort.stages), to_come / discount, discount, effort.tolerance
    )
    sides: tuple[dict[PartKey, dict[str, Floats]], ...] = {}, {}
    for (part, risk, is_response), losses in by_key.items():
        sides[is_response].setdefault(part, {})[risk] = losses
    return FutureLosses(sides[0], sides[1], valued)


def _flows_to_come(today: UnitValuation) -> Floats:
    """Return today's value of all cash flows from each year on, without signs, until run-off."""
    flows = [each.cash_flows for each in today.portfolios.values()]
    months, values = (
        np.concatenate([each[c] for each in flows]) for c in ("month", "present_value")
    )
    to_come = np.bincount(months // 12, np.abs(values))[::-1].cumsum()[::-1]
    return np.asarray(to_come[to_come > 0]) if to_come.any() else np.ones(1)


def _typical(portfolio: Portfolio, today: PortfolioValuation, most: int) -> Portfolio:
    """Return the portfolio with so many rows at most, whose counts make up for the others."""
    rows, by_id = projected_rows(portfolio), portfolio.by_id  # the table is sorted by id
    counts = rows["count"] if by_id is None else rows["count"][by_id]
    places, weights = typical_rows(today.policies, counts, most)
    places = places if by_id is None else by_id[places]
    order = np.argsort(places)
    rows = rows.take(places[order])
    rows = rows.with_columns(count=weights[order] * rows["count"])
    return replace(portfolio, population=rows, by_id=None, selection=None)


def _of_today(unit: ValuationUnit, today: UnitValuation) -> dict[_Key, float]:
    found: dict[_Key, float] = {}
    for name, whole in today.portfolios.items():
        parts = whole.parts or {unit.portfolios[name].product.line_of_business: whole}
        for line, part in parts.items():
            found |= {((name, line), r, False): x for r, x in losses_in(part.policies).items()}
            for risk, loss in today.losses.items() if today.fund else ():
                found[(name, line), risk, True] = (loss.net - loss.gross) / len(today.portfolios)
    return found


def _of_portfolio(
    portfolio: Portfolio, economy: Economy, stresses: Sequence[Stress], rules: Rules
) -> dict[_Key, float]:
    product, rows, found = portfolio.product, portfolio.policies, {}
    own = stresses_for(product, stresses, rules)
    parts = [
        (part, policies, stresses_for(part, stresses, rules))
        for part, policies in (
            product.unbundled(rows, economy) if isinstance(product, Unbundles) else ()
        )
    ]
    if parts:  # the whole contract's loss on disability goes to its health part
        own = [each for each in own if each.risk.value == LifeRisk.DISABILITY.value]
    for part, policies, applied in (*parts, (product, rows, own)):
        line = LineOfBusiness.HEALTH if parts and part is product else part.line_of_business
        losses = value_with_life_stresses(Valuer(part, policies, economy), applied).losses
        for risk, by_policy in losses.items():
            found[(portfolio.name, line), str(risk.value), False] = float(by_policy.sum())
    return found


def _of_risk_covers(
    outlook: FundOutlook, year: int, market: Market, stresses: Sequence[Stress], rules: Rules
) -> dict[_Key, float]:
    """Return the losses of a fund's last members, if they get no more bonuses."""
    declared = {outlook.unit.name: Declarations.of_no_bonus(outlook.unit.fund.years)}
    economy, found = Economy(market.curve, declarations=declared), dict[_Key, float]()
    for member in outlook.members_after(12 * year).values():
        found |= _of_portfolio(member, economy, stresses, rules)
    return found


def _of_fund(unit: FundUnit, market: Market, stresses: Sequence[Stress]) -> dict[_Key, float]:
    """The members share the response equally. Only its sum counts, since they are of one line."""
    *_, stressed, losses = unit.stressed(market, stresses)
    found = {}
    for name, member in unit.members.items():
        part = name, member.product.line_of_business
        for stress in stresses:
            loss = losses[stress.name]
            found[part, stress.name, False] = float(stressed[name].losses[stress.risk].sum())
            found[part, stress.name, True] = (loss.net - loss.gross) / len(unit.members)
    return found
