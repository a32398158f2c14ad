"""A unit's losses in the underwriting stresses at each later date, for the risk margin.

The policies are aged and valued anew, so each stress starts on that date and picks the policies
as they are then. Three things keep that cheap: only some years are valued, a large portfolio is
sampled, and only a part of the scenarios is used.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..basis.life_risks import LifeRisk
from ..core.arrays import Floats
from ..core.deferred import interpolate
from ..market.forward import market_after
from ..market.market import Market
from ..products.capabilities import Unbundles
from ..products.protocol import Economy, LineOfBusiness
from ..rules.rules import Rules
from .aged_units import FundOutlook, aged_portfolio, projected_rows
from .fund_unit import FundUnit
from .life_stresses import value_with_life_stresses
from .policy_table import losses_in
from .portfolio import Portfolio
from .portfolio_valuation import PartKey, PortfolioValuation
from .stress import Stress
from .unbundling import stresses_for
from .unit import FutureLosses, UnitValuation, ValuationUnit
from .valuer import Valuer

MOST_ROWS, MOST_FUND_ROWS, FEWEST_SCENARIOS = 500, 200, 100
# A span is halved while its middle year misses the curve through the others by more than this
# share of all years' discounted losses, counted over the span.
TOLERANCE = 0.01
_FIRST_YEARS = (0, 1, 5, 15, 35)
# A fund is dear to value, so it has only the years at these shares of its run-off.
_FUND_YEARS = np.array([0, 0.06, 0.17, 0.34, 0.6, 1])

_Key = tuple[PartKey, str, bool]  # the part, the risk, and whether it is the FDB's response


def future_losses(
    unit: ValuationUnit,
    market: Market,
    stresses: Sequence[Stress],
    rules: Rules,
    today: UnitValuation,
) -> FutureLosses:
    """Return the losses of a unit whose products can all be aged."""
    most = MOST_FUND_ROWS if isinstance(unit, FundUnit) else MOST_ROWS
    for name, portfolio in unit.portfolios.items():
        if len(portfolio.policies) > most:
            unit = unit.with_portfolio(_sampled(portfolio, today.portfolios[name], most))
    scenarios = market.scenarios_on(market.curve)
    scenarios = scenarios and scenarios.first(FEWEST_SCENARIOS, market.curve)
    certain = market.deterministic()
    outlook, economy = (
        FundOutlook(unit, certain) if isinstance(unit, FundUnit) else None,
        Economy.of(certain),
    )

    def in_year(year: int) -> dict[_Key, float]:
        later = market_after(certain, year)
        if scenarios:
            rebased = scenarios.rebased(market.curve, later.curve)
            later = replace(later, esg=market.esg).with_scenarios(later.curve, rebased)
        if outlook:
            fund = outlook.after(12 * year) if year else outlook.unit
            return _of_fund(fund, later, stresses) if fund else {}
        (portfolio,) = unit.portfolios.values()
        aged = aged_portfolio(portfolio, 12 * year, economy) if year else portfolio
        return _of_portfolio(aged, Economy.of(later), stresses, rules) if aged else {}

    years = max(map(_years_to_run, today.portfolios.values()))
    discount = market.curve.discount(np.minimum(np.arange(years), market.curve.last_maturity))
    by_key, valued = _in_every_year(in_year, discount, refined=outlook is None)
    sides: tuple[dict[PartKey, dict[str, Floats]], ...] = {}, {}
    for (part, risk, is_response), losses in by_key.items():
        sides[is_response].setdefault(part, {})[risk] = losses
    return FutureLosses(sides[0], sides[1], valued)


def _years_to_run(valuation: PortfolioValuation) -> int:
    flows = valuation.cash_flows
    return int(flows["month"].to_numpy()[flows["amount"].to_numpy() != 0].max(initial=0)) // 12 + 1


def _in_every_year(
    in_year: Callable[[int], dict[_Key, float]], discount: Floats, *, refined: bool
) -> tuple[dict[_Key, Floats], list[int]]:
    """Return each amount by year, and the years in which it was valued and not interpolated."""
    last = len(discount) - 1
    years = np.minimum([*_FIRST_YEARS, last], last) if refined else np.ceil(_FUND_YEARS * last)
    known = {year: in_year(year) for year in np.unique(years).astype(int).tolist()}

    def through_known(keys: Sequence[_Key]) -> Floats:
        years = sorted(known)
        table = np.array([[known[year].get(key, 0.0) for key in keys] for year in years])
        return (
            np.asarray(interpolate.PchipInterpolator(years, table)(range(last + 1)))
            if last
            else table
        )

    spans = list(pairwise(known)) if refined else []
    while True:
        keys = list(dict.fromkeys(key for each in known.values() for key in each))
        guess = through_known(keys)
        sizes = discount * np.linalg.norm(guess, axis=1)
        allowed, halves = TOLERANCE * sizes.sum(), []
        for first, end in spans:
            if end - first < 2 or sizes[first : end + 1].sum() <= 5 * allowed:
                continue
            middle = (first + end) // 2
            known[middle] = in_year(middle)
            miss = np.linalg.norm([known[middle].get(key, 0.0) for key in keys] - guess[middle])
            if miss * discount[middle] * (end - first) > allowed:
                halves += [(first, middle), (middle, end)]
        if not (spans := halves):
            return dict(zip(keys, through_known(keys).T, strict=True)), sorted(known)


def _sampled(portfolio: Portfolio, today: PortfolioValuation, most: int) -> Portfolio:
    """Return a systematic sample, in which a row's chance follows its losses today.

    The rows are lined up by how long their costs run, so that short and long ones are all drawn.
    """
    table, rows = today.policies, projected_rows(portfolio)
    if portfolio.by_id is not None:
        table = table.take(np.argsort(portfolio.by_id))
    losses = np.linalg.norm(table[[f"loss_{risk}" for risk in losses_in(table)]], axis=1)
    amounts = (table["claims"].abs() + table["premiums"].abs()).to_numpy()
    # A row without a loss today may have one later.
    size = sum(
        w * x / (x.sum() or 1) for w, x in ((6, losses), (3, amounts), (1, np.ones(len(rows))))
    )
    order = np.argsort(
        (table["expenses"] / np.maximum(rows["count"], 1e-12)).to_numpy(), kind="stable"
    )
    chances = np.minimum(most * size / np.sum(size), 1)
    drawn = np.sort(order[np.diff(np.floor(0.5 + chances[order].cumsum()), prepend=0) > 0])
    sample = rows.with_columns(count=rows["count"] / chances).take(drawn)
    return replace(portfolio, population=sample, by_id=None, selection=None)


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
