"""Universal life policies as they are expected to stand later."""

import numpy as np

from ..ageing import older, policy_years
from ..policies import Policies
from ..protocol import Economy
from ..rate_tables import RateTables
from .projection import requirements
from .settings import UniversalLifeSettings


def aged(
    settings: UniversalLifeSettings,
    rates: RateTables,
    policies: Policies,
    months: int,
    economy: Economy,
) -> Policies:
    """Return the rows in force, with funds that have been credited the forward rates."""
    wanted, rule = requirements(settings, policies), settings.dynamic_lapse
    forward = economy.certain().scenarios(wanted)
    earned = forward.rates[:, 0] - settings.investment_margin
    market = rule.market_rates(forward, wanted.years)[:, 0] if rule else earned
    assured, guaranteed = policies["sum_assured"], policies["guaranteed_rate"]
    count, fund, first_cells = (
        policies["count"],
        policies["fund_value"],
        rates.first_cells(policies),
    )
    single = settings.premium_type == "single"

    for part in policy_years(policies, months, wanted.years):
        assumed = rates.records[cells := first_cells + np.minimum(part.year, rates.years - 1)]
        premium = policies["premium"] * (single | (part.start < settings.boundary_months))
        is_first = part.year == 0
        charges = assured * (
            assumed.charges_yearly_on_sum + is_first * assumed.charges_initial_on_sum
        )
        charges += premium * (
            assumed.charges_yearly_on_premium + is_first * assumed.charges_initial_on_premium
        )
        at_risk = np.where(policies["death_benefit"], np.maximum(assured - fund, 0), assured)
        charges += at_risk * assumed.table_q / (1 + guaranteed)
        fund = fund + part.opens * (premium * (is_first | (not single)) - charges)

        # A policy year lies across two of the curve's years.
        (start, end), k = part.times, part.step
        credited = np.maximum(earned[k], guaranteed)
        before = np.maximum(earned[max(k - 1, 0)], guaranteed)
        fund *= (1 + before) ** (np.minimum(end, k) - np.minimum(start, k))
        fund *= (1 + credited) ** (np.maximum(end, k) - np.maximum(start, k))

        count = count * part.staying(rates.q.ravel()[cells]) * part.staying(assumed.lapse)
        if rule:
            count *= 1 - part.closes * rule.shares(market[k], credited)

    premium = policies["premium"] * (single or months < settings.boundary_months)
    running = policies["duration_months"] + months < 12 * policies["term_years"]
    return older(policies, months, running, count=count, fund_value=fund, premium=premium)
