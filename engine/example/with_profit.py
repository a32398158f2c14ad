"""The example's with-profit endowments."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from .assets import Mix, synthetic_assets
from .part import Part, policy_ids
from .tariffs import guaranteed_rates, mortality_table

LOADING = 0.07

_SETTINGS = """
[fund.main]
surplus_fund = {surplus_fund}
surplus_fund_is_own_funds = true
declared_rate = 0.027
policyholder_share = 0.85
tax_share = 0.04
bond_valuation = "amortised_cost"
investment_expenses = 0.001
dynamic_lapse = {{ term_years = 10, threshold = 0.015, slope = 2, cap = 0.15 }}
realise_for_target = true
declare_without_surplus = true
gains_release = 0.2
gains_kept = 0.05
surplus_fund_limit = 0.05
surplus_fund_years = 8
rate_cap = 0.1
terminal_bonus = 1
control_variate = true

[portfolio.with_profit]
product = "with_profit"
policies = "with_profit.csv"
fund = "main"
mortality = "mortality.csv"
mortality_factor = 0.75
premium_loading = {loading}
lapse = [0.05, 0.05, 0.04, 0.03]
surrender_penalty = 0.1
bonus = "compound"
commission = [0.3, 0.01]
expenses = {{ maintenance = 40, inflation = 0.02 }}
"""
_MIX = Mix(cash=0.03, bonds=0.82, equity=0.09, property=0.06)


def _endowment_factors(policies: pd.DataFrame, year: Floats) -> tuple[Floats, Floats]:
    """At the start of a policy year: the value of a sum of 1, and of the premiums of 1 to come."""
    q = mortality_table()[["male", "female"]].to_numpy()
    age, sex = policies["age_at_entry"].to_numpy(), (policies["sex"] == "F").to_numpy(int)
    term, discount = (
        policies["term_years"].to_numpy(),
        1 / (1 + policies["technical_rate"].to_numpy()),
    )
    assurance, annuity, premiums = (
        np.ones(len(age)),
        np.zeros(len(age)),
        policies["premium_years"].to_numpy(),
    )
    for y in reversed(range(term.max())):
        running, dying = (year <= y) & (y < term), q[np.minimum(age + y, 120), sex]
        assurance = np.where(running, discount * (dying + (1 - dying) * assurance), assurance)
        annuity = np.where(running, (y < premiums) + discount * (1 - dying) * annuity, annuity)
    return assurance, annuity


def priced(policies: pd.DataFrame) -> pd.DataFrame:
    """With the premium by equivalence, and the reserve as a source system would hold it."""
    year, months = np.divmod(policies["duration_months"].to_numpy(), 12)
    assured = policies["sum_assured"].to_numpy()
    premium = (assured * np.divide(*_endowment_factors(policies, 0 * year)) / (1 - LOADING)).round(
        2
    )
    net = (1 - LOADING) * premium
    start, end = (
        assured * a - net * b
        for a, b in (_endowment_factors(policies, y) for y in (year, year + 1))
    )
    start += net * (year < policies["premium_years"].to_numpy())
    return policies.assign(premium=premium, reserve=(start + months / 12 * (end - start)).round(2))


def with_profit(count: int, random: np.random.Generator) -> Part:
    return with_its_fund(endowments(count, random), int(np.clip(count / 20, 40, 1500)), random)


def endowments(count: int, random: np.random.Generator) -> pd.DataFrame:
    years = random.choice([12, 15, 20, 25, 30, 35, 40], count)
    months = random.integers(0, 12 * years)
    return pd.DataFrame(
        {
            "policy_id": policy_ids("W", count),
            "sex": random.choice(["M", "F"], count),
            "age_at_entry": np.rint(random.triangular(18, 26, 68 - years)).astype(int),
            "term_years": years,
            "duration_months": months,
            "count": 1,
            "sum_assured": np.clip(random.lognormal(np.log(70_000), 0.6, count), 1e4, 2e6).round(
                -3
            ),
            "premium_years": np.where(random.random(count) < 0.15, 1, years),
            "technical_rate": guaranteed_rates(months),
        }
    )


def with_its_fund(policies: pd.DataFrame, positions: int, random: np.random.Generator) -> Part:
    policies, months, count = priced(policies), policies["duration_months"], len(policies)
    policies["bonus"] = (
        policies["reserve"] * months / 12 * random.uniform(0.002, 0.006, count)
    ).round(2)
    provisions = (policies["reserve"] + policies["bonus"]).sum()
    surplus_fund = round(0.04 * provisions)
    assets = synthetic_assets("main", provisions + surplus_fund, _MIX, positions, random)
    settings = _SETTINGS.format(surplus_fund=surplus_fund, loading=LOADING)
    return Part(settings, {"with_profit.csv": policies}, assets)
