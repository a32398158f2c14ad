"""Savings accounts as they are expected to stand later, with the bonuses of the forward curve."""

import numpy as np

from ...market.scenarios.paths import ScenarioRequirements
from ..ageing import joined, older
from ..policies import Policies
from ..protocol import Economy
from .basis import Basis
from .cells import Cells


def aged(basis: Basis, policies: Policies, months: int, economy: Economy) -> Policies:
    """Return the accounts that are open. Bonuses that were declared have joined the guarantee."""
    return joined(
        [_aged(cells, months, economy.certain()) for cells in Cells.among(basis, policies)]
    )


def _aged(cells: Cells, months: int, certain: Economy) -> Policies:
    """The steps are those of docs/savings-accounts.md."""
    policies, rows, rate = cells.policies, cells.rows, cells.rate
    declared = certain.declarations[cells.basis.settings.fund]
    rule, years = declared.dynamic_lapse, cells.q.shape[1]
    credited = np.maximum(declared.rates[:, 0] - cells.group.charge, rate)
    forward = certain.scenarios(ScenarioRequirements(years, rule.term_years if rule else 1))
    market = rule.market_rates(forward, years)[:, 0] if rule else credited
    count, guaranteed, bonuses = rows.lives, rows.account, np.zeros(len(policies))

    for t in range(min(-(-months // 12), years)):
        part, left = min(months / 12 - t, 1), 1 - cells.assumed["partial_surrender"][cells.cell, t]
        guaranteed, bonuses = left * guaranteed, left * bonuses
        saved = rows.premium * rows.premium_share * (t < rows.premium_end)
        available = saved + (1 + min(rate, 0)) * guaranteed
        inflow = saved - np.minimum(rows.withdrawal, available) * (t >= rows.withdrawal_start)
        base = guaranteed + bonuses + inflow / 2
        guaranteed = guaranteed * (1 + rate * part) + inflow * part * (1 + rate * part / 2)
        bonuses *= 1 + rate * part
        staying = (1 - cells.q[:, t]) * (1 - cells.assumed["lapse"][:, t])
        count = count * staying[cells.cell] ** part
        if part == 1:
            bonuses += (credited[t + 1] - rate) * base
            count *= 1 - (rule.shares(market[t], credited[t]) if rule else 0)

    is_open = 12 * rows.years > months
    is_open &= policies["duration_months"] + months < 12 * policies["term_years"]
    premium = rows.premium * (12 * rows.premium_end > months)
    account = guaranteed + bonuses
    return older(
        policies, months, is_open, count=count, account_value=account, annual_premium=premium
    )
