"""Positions as they will stand if forward rates come true, and what they have paid until then."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..market.market import Market
from .instruments.debt import DEBT
from .positions import PRICED_DERIVATIVES, RECEIVABLES, AssetClass, Positions
from .pricing import priced
from .terms import Hedge, RateType, Redemption

_SLACK_YEARS = 1e-4  # as in a leg, which has no payment that is due within the hour


@dataclass(frozen=True, eq=False)
class AgedPositions:
    """Amounts are at the later date. `received` is what was paid out, with interest on it.

    Together with the positions it is today's value with risk-free interest, which receivables do
    not earn. `spreads` is what the debts earn on top of that, if none defaults.
    """

    positions: Positions
    received: float
    spreads: float


def aged_positions(held: Positions, market: Market, later: Market, years: float) -> AgedPositions:
    """Return the positions after so many years. `later` is the market rolled forward by them.

    A debt keeps its spread. Shares and property reinvest their income, and exchange rates stay.
    What has no model keeps its value and its terms, and so does a hedge that is rolled.
    """
    pricing, today = priced(held, market), held.market_value
    growth = 1 / float(market.risk_free.basic.discount(years))
    grows = held.from_file & (held.shares | held.of(AssetClass.PROPERTY, AssetClass.CASH))
    values, runs = np.where(grows, growth * today, today), np.zeros(len(held), dtype=bool)
    spreads = 0.0
    for group in pricing.groups:
        flows = group.instrument.cash_flows(group.held, group.today, group.implied)
        curve, due = group.today.curve, flows.years <= years + _SLACK_YEARS
        worth = flows.amounts * curve.discount(np.minimum(flows.years, curve.last_maturity))
        worth /= curve.discount(years)
        paid = np.bincount(flows.position, worth * due, len(group.rows))
        own = today[group.rows] / curve.discount(years)
        values[group.rows], runs[group.rows] = own - paid, True
        if group.instrument is DEBT:
            worth *= ~due * np.exp(group.implied[flows.position] * (years - flows.years))
            values[group.rows] = np.bincount(flows.position, worth, len(group.rows))
            spreads += float((values[group.rows] + paid - own).sum())
    rolled = held.of(*PRICED_DERIVATIVES) & (held["hedge"] == Hedge.ROLLED)
    values, runs = np.where(rolled, today, values), runs & ~rolled

    aged = _with_later_terms(held.with_columns(market_value=values), years * runs, growth)
    aged = aged.take(~runs | (aged.term_years > _SLACK_YEARS) | aged.listed)
    aged = _with_later_nominals(aged, held, market, later)
    earning = today[held.from_file & ~held.of(*RECEIVABLES)].sum()
    received = today.sum() + (growth - 1) * earning - aged.market_value.sum()
    return AgedPositions(aged, float(received), spreads)


def _with_later_terms(held: Positions, years: Floats, growth: float) -> Positions:
    flows, listed = held["cash_flows"].copy(), held.listed.copy()
    for row in np.flatnonzero(listed):
        flows[row] = flows[row][flows[row][:, 0] > years[row] + _SLACK_YEARS] - [years[row], 0]
        listed[row] = len(flows[row]) > 0
    index = np.where(held.of(AssetClass.EQUITY_OPTION) & (years > 0), growth, 1.0)
    call = held["call_years"] - years
    return held.with_columns(
        maturity_years=held["maturity_years"] - years,
        call_years=np.where(call > 0, call, np.nan),
        fixing=np.where(years > 0, np.nan, held["fixing"]),
        nominal=held["nominal"] * index,  # an option's terms refer to the day's level
        strike=held["strike"] / index,
        cash_flows=flows,
        listed=listed,
    )


def _with_later_nominals(
    aged: Positions, before: Positions, market: Market, later: Market
) -> Positions:
    """Return the debts that are repaid in parts, or indexed, at the nominals that are then owed."""
    spreads = dict(zip(before["asset_id"], priced(before, market).implied, strict=True))
    changes = np.isin(aged["redemption"], (Redemption.LINEAR, Redemption.ANNUITY))
    changes |= aged["rate_type"] == RateType.INFLATION
    factors = np.ones(len(aged))
    for group in priced(aged, later).debts if changes.any() else ():
        own = np.array([spreads[each] for each in group.held["asset_id"]])
        ratios = group.held.market_value / DEBT.value(group.held, group.today, own)
        factors[group.rows] = np.where(changes[group.rows], ratios, 1.0)
    return aged.with_columns(
        nominal=factors * aged["nominal"], book_value=factors * aged["book_value"]
    )
