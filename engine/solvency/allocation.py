"""Shares collective amounts among the policies, so that every total adds up from them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..basis.life_risks import LifeRisk, shift_for
from ..basis.overhead import company_lives, monthly_overhead
from ..basis.shift import BASE
from ..products.protocol import ADJUSTMENT, FUTURE_BONUSES, CashFlow, Component, Line
from ..products.with_profit.fund.account import FundResult
from ..valuation.close import Close
from ..valuation.portfolio_valuation import PartKey, PortfolioValuation, cash_flow_table

OVERHEAD = Line("overhead", Component.EXPENSES)
SURPLUS_FUND = Line("surplus_fund", Component.CLAIMS)


def without_surplus_fund(
    valuation: PortfolioValuation, fund: FundResult | None
) -> PortfolioValuation:
    """A surplus fund that is own funds takes the same share of every future bonus with it."""
    table, flows = valuation.policies, valuation.cash_flows
    if fund is None or not fund.surplus_in_own_funds:
        return replace(valuation, policies=table.assign(surplus_fund=0.0))
    share, bonuses = (
        fund.surplus_in_own_funds / fund.discretionary,
        flows[flows["line"] == FUTURE_BONUSES.name],
    )
    taken = -share * table["discretionary"]
    reduced = {
        column: table[column] + taken for column in ("best_estimate", "claims", "discretionary")
    }
    scaled = {column: -share * bonuses[column] for column in ("amount", "present_value")}
    return replace(
        valuation,
        policies=table.assign(surplus_fund=taken, **reduced),
        cash_flows=pd.concat(
            [flows, bonuses.assign(line=SURPLUS_FUND.name, **scaled)], ignore_index=True
        ),
    )


def with_overhead(
    close: Close, valuations: Mapping[PartKey, PortfolioValuation]
) -> dict[PartKey, PortfolioValuation]:
    """By lives in force today, or by rows if none is. It comes after the stresses have picked
    their policies, so a policy that leaves takes none of it along."""
    settings = close.settings.overhead
    if settings is None:
        return {
            n: replace(v, policies=v.policies.assign(overhead=0.0)) for n, v in valuations.items()
        }
    lives = company_lives([v.drivers["lives"].to_numpy() for v in valuations.values()])
    supplied = [close.portfolios[name] for name in close.externally_modelled]
    months = max((p.product.horizon_months(p.policies) for p in supplied), default=0)
    amounts, stressed = (
        monthly_overhead(settings, lives, stress, months)
        for stress in (BASE, shift_for(LifeRisk.EXPENSE, close.rules))
    )
    discount = close.market.risk_free.curve.discount(np.arange(len(amounts)) / 12)
    value, loss = (amounts * discount).sum(), ((stressed - amounts) * discount).sum()

    weights = {name: v.policies["lives"].to_numpy() for name, v in valuations.items()}
    if not any(weight.any() for weight in weights.values()):
        weights = {name: np.ones(len(weight)) for name, weight in weights.items()}
    total = sum(weight.sum() for weight in weights.values())

    def allocate(name: PartKey, valuation: PortfolioValuation) -> PortfolioValuation:
        shares, table = weights[name] / total, valuation.policies
        share = shares.sum()
        flow = CashFlow(OVERHEAD, share * amounts, share * amounts * discount)
        flows = cash_flow_table([flow], months_per_period=1)
        return replace(
            valuation,
            policies=table.assign(
                overhead=shares * value,
                expenses=table["expenses"] + shares * value,
                best_estimate=table["best_estimate"] + shares * value,
                loss_expense=table["loss_expense"] + shares * loss,
            ),
            cash_flows=pd.concat([valuation.cash_flows, flows], ignore_index=True),
        )

    return {name: allocate(name, valuation) for name, valuation in valuations.items()}


def with_adjustment(valuation: PortfolioValuation, amount: float) -> PortfolioValuation:
    """A claim that is due today, shared equally among the rows."""
    table, flows = valuation.policies, valuation.cash_flows
    if not amount:
        return replace(valuation, policies=table.assign(adjustment=0.0))
    each, due = amount / len(table), np.array([amount])
    raised = {column: table[column] + each for column in ("best_estimate", "claims")}
    added = cash_flow_table([CashFlow(ADJUSTMENT, due, due)], months_per_period=1)
    return replace(
        valuation,
        policies=table.assign(adjustment=each, **raised),
        cash_flows=pd.concat([flows, added], ignore_index=True),
    )
