"""One policy's projection, period by period, from the code that valued it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ..close.plan import with_company_va, with_scenarios
from ..core.controls import ROUNDING, Control
from ..core.faults import Fault, InputError
from ..products.policies import Policies
from ..products.protocol import Economy
from ..valuation.close import Close
from ..valuation.portfolio import Portfolio
from ..valuation.reconcile import relative_gap
from ..valuation.valuer import Valuer


@dataclass(frozen=True, eq=False)
class Explanation:
    """`sums` leads from the total of the periods' present values to the best estimate."""

    portfolio: str
    policy_id: str
    record: Mapping[str, str | float]
    periods: pd.DataFrame
    cash_flow_columns: list[str]
    sums: Mapping[str, float]
    control: Control


def find_policy(close: Close, name: str, policy_id: str) -> tuple[Portfolio, Policies]:
    portfolio = close.portfolio(name)
    position = pc.index(portfolio.policies.ids, policy_id).as_py()
    if position < 0:
        first = portfolio.policies.ids[0].as_py()
        cause = f"has no policy '{policy_id}'; its ids look like '{first}'"
        if pc.index(portfolio.population.ids, policy_id).as_py() >= 0:
            cause = f"policy '{policy_id}' was not projected; model_points/ has the rows that were"
        raise InputError(Fault(portfolio.product.settings.policies, cause))
    return portfolio, portfolio.policies.take(slice(position, position + 1))


def economy_of(close: Close, portfolio: str) -> Economy:
    """Return the economy that the portfolio's policies were valued in."""
    close, _ = with_company_va(close)
    unit = close.unit_of(portfolio)
    return unit.economy(
        with_scenarios(close)[0] if unit.requirements else close.market.deterministic()
    )


def explain(
    portfolio: Portfolio, policy: Policies, economy: Economy, stored: Mapping[str, float]
) -> Explanation:
    """`stored` is the policy's row of policies.parquet."""
    product = portfolio.product
    outcome = Valuer(product, policy, economy, threads=1).value().outcome
    flows = {f.line.name: f.line.component.sign * f.amounts + 0.0 for f in outcome.cash_flows}
    discounted = np.array([f.line.component.sign * f.present_values for f in outcome.cash_flows])
    periods = pd.DataFrame(
        {
            "month" if outcome.months_per_period == 1 else "year": np.arange(len(outcome.lives))
            + 1,
            "lives_at_start": outcome.lives,
            **outcome.states,
            **product.workings(policy, economy),
            **flows,
            "present_value": discounted.sum(axis=0),
        }
    )
    sums = {
        "projected": float(discounted.sum()),
        "overhead": stored["overhead"],
        "discretionary": stored["supplied"],
    }
    sums |= {key: stored[key] for key in ("surplus_fund", "adjustment") if stored.get(key)}
    best_estimate = sum(sums.values())
    gross = float(np.abs(discounted).sum()) + sums["overhead"] + sums["discretionary"]
    control = Control.at_most(
        "the periods add up to the stored best estimate",
        relative_gap(best_estimate, stored["best_estimate"], gross),
        ROUNDING,
        "Gap between this projection and the run's, relative to gross flows.",
    )
    sums |= {"best_estimate": best_estimate, "stored_best_estimate": stored["best_estimate"]}
    record = {
        c.name: c.choices[policy[c.name][0]] if c.choices else policy[c.name][0].item()
        for c in product.policy_columns()
    }
    amounts = [*flows, "present_value"]
    return Explanation(
        portfolio.name, policy.ids[0].as_py(), record, periods, amounts, sums, control
    )
