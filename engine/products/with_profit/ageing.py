"""Endowments as they are expected to stand later, with the bonuses of the forward curve."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...market.scenarios.paths import ScenarioRequirements
from ..ageing import older, policy_years
from ..policies import Policies
from ..protocol import Economy
from . import kernel
from .tariff import Tariff


def aged(tariff: Tariff, policies: Policies, months: int, economy: Economy) -> Policies:
    """Return the rows in force. The fund declares once in each whole year from today."""
    settings, rates, certain = tariff.settings, tariff.rates, economy.certain()
    declared, technical = certain.declarations[settings.fund], policies["technical_rate"]
    rule, total_rates = declared.dynamic_lapse, declared.rates[:, 0]
    forward = certain.scenarios(ScenarioRequirements(tariff.years, rule.term_years if rule else 1))
    market = rule.market_rates(forward, tariff.years)[:, 0] if rule else total_rates
    rows, tables, duration = tariff.rows(policies), tariff.tables(), policies["duration_months"]
    count, bonus = policies["count"], policies["bonus"]
    assured, premium = policies["sum_assured"], policies["premium"]

    def reserves(at: Ints, sum_assured: Floats, yearly_premium: Floats) -> Floats:
        then = rows._replace(
            duration_months=np.minimum(at, 12 * rows.term_years - 1),
            sum_assured=sum_assured,
            premium=yearly_premium,
        )
        found = np.empty(len(policies))
        kernel.reserves_today(then, tables, tariff.work(), found)
        return found

    for part in policy_years(policies, months, tariff.years):
        k, cells = part.step, rows.first_cell + np.minimum(part.year, rates.years - 2)
        if 12 * (k + 1) <= months:
            base = reserves(duration + 12 * k, assured, premium) + tables.compounding * bonus
            bonus = bonus + base * np.maximum(total_rates[k + 1] - technical, 0)
        count = count * part.staying(rates.q.ravel()[cells])
        count *= part.staying(rates.records[cells].lapse)
        if rule:
            count *= 1 - part.closes * rule.shares(market[k], np.maximum(total_rates[k], technical))

        stops = part.closes & (part.start + 12 >= settings.boundary_months) & (premium > 0)
        if (stops := stops & (part.year + 1 < policies["premium_years"])).any():
            at, net = 12 * (part.year + 1), (1 - rates.records[cells + 1].premium_loading) * premium
            owed = np.maximum(reserves(at, assured, premium) - net, 0)
            price = reserves(at, np.ones(len(policies)), np.zeros(len(policies)))
            assured, premium = np.where(stops, owed / price, assured), np.where(stops, 0.0, premium)

    return older(
        policies,
        months,
        duration + months < 12 * policies["term_years"],
        count=count,
        bonus=bonus,
        sum_assured=assured,
        premium=premium,
        reserve=reserves(duration + months, assured, premium),
    )
