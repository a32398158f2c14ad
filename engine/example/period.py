"""The example's exits and ledger: near what its first quarter expects, but not the same."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..analyses.expected_period import DEATHS, LAPSES, ExpectedPeriod
from ..inputs.period import Exits, Item, places_in
from ..products.decrements import Cause, HasDecrements, expected_exits
from ..products.fund_members import FundMember
from ..products.protocol import Economy
from ..valuation.close import Close
from ..valuation.valuer import Valuer
from .part import VALUATION_DATE

MONTHS = 3
TWIN = "X"
_AGAINST_EXPECTED = {Cause.DEATH: 1.0, Cause.LAPSE: 1.15, Cause.TRANSFER: 1.15}
_LAPSES_WITHOUT_A_TABLE, _COSTS_AGAINST_EXPECTED = 0.009, 1.08
# By file: the cost of writing a policy, and the commission on a year's premiums and on those paid.
_COSTS_OF_WRITING = {
    "term.csv": (150, 0.0, 0.8),
    "mortgage.csv": (120, 1.0, 0.025),
    "whole_life.csv": (150, 0.5, 0.01),
    "universal_life.csv": (150, 0.0, 0.3),
    "unit_linked.csv": (100, 0.0, 0.1),
    "with_profit.csv": (150, 0.0, 0.04),
}
_PAID_MONTHLY = ("term.csv", "mortgage.csv")
_ANNUITY_PRICE = 21


def draw_exits(close: Close, random: np.random.Generator) -> pd.DataFrame:
    """Return exits of policies that are like the close's. Each id has an X after its twin's."""
    parts, first = [], close.settings.valuation_date
    for name, portfolio in close.portfolios.items():
        product, rows = portfolio.product, portfolio.policies
        chances = {Cause.LAPSE: np.full(len(rows), _LAPSES_WITHOUT_A_TABLE)}
        if isinstance(product, HasDecrements):
            risk = product.at_risk(rows)
            chances = {
                cause: _AGAINST_EXPECTED[cause] * lives * (risk.months >= 0)
                for cause, lives in expected_exits(product, rows, MONTHS).items()
            }
        drawn = (random.random(len(rows)) > np.cumsum(list(chances.values()), axis=0)).sum(axis=0)
        leaves = drawn < len(chances)
        days = random.integers(1, (VALUATION_DATE - first).days + 1, leaves.sum())
        columns = {
            "policy_id": [each + TWIN for each in rows.take(leaves).ids.to_pylist()],
            "date": (np.datetime64(first) + days * np.timedelta64(1, "D")).astype(str),
            "cause": np.array(list(chances), str)[drawn[leaves]],
        }
        parts.append(pd.DataFrame({"portfolio": name, **columns}, dtype="str"))
    return pd.concat(parts, ignore_index=True).sort_values(["date", "policy_id"])


def policy_flows(
    period: ExpectedPeriod, exits: Exits, new: Mapping[str, pd.DataFrame]
) -> dict[Item, float]:
    """Return the cash flows of the policies. `new` has each file's rows that the opening lacks."""
    amounts = dict(period.ledger)
    for groups in ((DEATHS,), (DEATHS, LAPSES)):
        for each in period.with_exits(exits, *groups).values():
            amounts[Item.CLAIMS] += each.claims
            amounts[Item.REINSURANCE] += each.ceded
    amounts[Item.CLAIMS] = max(amounts[Item.CLAIMS] + _owed_to_dependants(period), 0.0)
    amounts[Item.EXPENSES] *= _COSTS_AGAINST_EXPECTED
    premiums, costs = np.sum([_of_new_business(*each) for each in new.items()], axis=0)
    return amounts | {Item.NEW_PREMIUMS: premiums, Item.NEW_EXPENSES: costs}


def _owed_to_dependants(period: ExpectedPeriod) -> float:
    """Return what the expected deaths leave owed. Here dependants are paid a lump sum instead."""
    economy, owed = Economy.of(period.closing.market.deterministic()), 0.0
    for name, later in period.closing.portfolios.items():
        product, rows = later.product, later.policies
        if isinstance(product, HasDecrements) and not isinstance(product, FundMember):
            left = places_in(rows.ids, period.opening.portfolios[name].policies.ids) < 0
            if (left := left & (product.at_risk(rows).lives == 0)).any():
                owed += float(Valuer(product, rows.take(left), economy).best_estimates().sum())
    return owed


def _of_new_business(file: str, rows: pd.DataFrame) -> tuple[float, float]:
    """Return the premiums that these policies have paid, and what it cost to write them."""

    def column(*names: str) -> pd.Series:
        return rows.reindex(columns=list(names)).fillna(0).max(axis=1)

    months, yearly = column("duration_months").clip(lower=0), column("annual_premium", "premium")
    paid = yearly * (months / 12 if file in _PAID_MONTHLY else months > 0)
    each, on_year, on_paid = _COSTS_OF_WRITING.get(file, (0, 0, 0))
    costs = (months > 0) * (each + on_year * yearly) + on_paid * paid
    single = 1.03 * column("account_value", "RES_2ND") + _ANNUITY_PRICE * column("annual_annuity")
    if file == "unit_linked.csv":  # each has begun with a single premium
        single = column("fund_value")
    if file == "with_profit.csv":
        single = column("reserve")
    return float(np.maximum(paid, single).sum()), float(costs.sum())
