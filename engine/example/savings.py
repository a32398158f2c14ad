"""The example's universal life and unit-linked policies."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from .part import Part, policy_ids
from .tariffs import guaranteed_rates

_UNIVERSAL_LIFE = """
[portfolio.universal_life]
product = "universal_life"
policies = "universal_life.csv"
premium_type = "regular"
contract_boundary = "maturity"
mortality = "mortality.csv"
mortality_factor = [0.6, 0.7, 0.8]
lapse = [0.03, 0.06, 0.06, 0.05, 0.04]
dynamic_lapse = { term_years = 10, threshold = 0.015, slope = 3, cap = 0.2 }
commission = [0.3, 0.02]
surrender_fee = 0.02
investment_margin = 0.008
investment_expenses = 0.001
charges = { initial_on_premium = 0.25, yearly_on_sum = 0.001, yearly_on_premium = 0.05 }
expenses = { acquisition = 150, maintenance = 45, maintenance_on_premium = 0.005, inflation = 0.02 }
"""
_UNIT_LINKED = """
[portfolio.unit_linked]
product = "unit_linked"
policies = "unit_linked.csv"
premium_type = "regular"
contract_boundary = 1  # the fees can be reviewed each year
mortality = "mortality.csv"
mortality_factor = 0.8
death_factor = 1.01
bond_fund_years = 6
look_through.equity_type = "type_1"
look_through.currencies = { USD = 0.3 }
look_through.issuer_kind = "corporate"
look_through.credit_quality = 2
transfer = 0.035
surrender = [0.06, 0.05, 0.03]
paid_up = 0.05
paid_up_floors = "pro_rata"
payout_term = { take_up = 0.1, years = 5 }
payout_start = { take_up = 0.15, years = 2 }
surrender_fee = 0.01
commission = [0.1, 0.01]
fees = { on_premium = 0.015, fixed = 24, on_fund = 0.008 }
expenses = { acquisition = 100, maintenance = 35, inflation = 0.02 }
investment_expenses = 0.002
"""


def _savers(prefix: str, count: int, random: np.random.Generator) -> pd.DataFrame:
    years = random.choice([12, 15, 20, 25, 30, 35], count)
    return pd.DataFrame(
        {
            "policy_id": policy_ids(prefix, count),
            "sex": random.choice(["M", "F"], count),
            "age_at_entry": np.rint(random.triangular(20, 30, 68 - years)).astype(int),
            "term_years": years,
            "duration_months": random.integers(0, 12 * years),
            "count": 1,
            "premium": np.clip(random.lognormal(np.log(1800), 0.7, count), 600, 60_000).round(2),
        }
    )


def _saved(policies: pd.DataFrame, growth: Floats) -> Floats:
    """The premiums paid so far, with their growth."""
    paid = np.minimum(np.ceil(policies["duration_months"] / 12), policies["term_years"])
    return np.asarray(policies["premium"] * paid * (1 + growth) ** (paid / 2))


def universal_life(count: int, random: np.random.Generator) -> Part:
    policies = _savers("L", count, random)
    rate = guaranteed_rates(policies["duration_months"].to_numpy())
    greater = np.arange(count) % 100 == 1
    cover = np.where(greater, 0.9 * policies["term_years"], random.uniform(0.5, 1.5, count))
    policies["sum_assured"] = (cover * policies["premium"]).round(-2)
    policies["fund_value"] = (0.88 * _saved(policies, np.maximum(rate, 0.015))).round(2)
    policies["guaranteed_rate"] = rate
    policies["death_benefit"] = np.where(greater, "greater", "sum_plus_fund")
    return Part(_UNIVERSAL_LIFE, {"universal_life.csv": policies})


def unit_linked(count: int, random: np.random.Generator) -> Part:
    policies = _savers("U", count, random)
    equity = random.beta(4, 2.5, count).round(2)
    parts = random.choice([0, 5, 10, 15], count, p=[0.4, 0.3, 0.2, 0.1])
    paying_out = (parts > 0) & (random.random(count) < 0.08)
    months_in = random.integers(1, 12 * np.maximum(parts - 1, 1)) * paying_out
    policies.loc[paying_out, "duration_months"] = 12 * policies["term_years"] + months_in
    left = 1 - np.ceil(months_in / 12) / np.maximum(parts, 1)
    growth = random.normal(0.015 + 0.04 * equity, 0.01)
    policies["fund_value"] = (0.95 * left * _saved(policies, growth) + 1500).round(2)
    policies["equity_share"] = equity
    policies["payout_years"] = parts
    pension = parts > 0
    rights = {
        "may_transfer": pension & (random.random(count) < 0.8),
        "may_surrender": ~pension,
        "may_stop_premiums": np.ones(count, dtype=bool),
        "may_change_term": random.random(count) < 0.7,
        "may_change_start": pension,
    }
    policies = policies.assign(**{k: np.where(v, "yes", "no") for k, v in rights.items()})
    # Half of the lump sums have a floor: on death or at maturity, a share of the agreed premiums.
    agreed = policies["premium"] * policies["term_years"]
    tariff = np.where(pension, 0, random.choice(3, count, p=[0.5, 0.25, 0.25]))
    policies["death_guarantee"] = np.where(tariff == 1, 0.6 * agreed, 0).round(2)
    policies["maturity_guarantee"] = np.where(tariff == 2, 0.8 * agreed, 0).round(2)
    policies["roll_up"] = np.where(tariff == 1, 0.01, 0)
    return Part(_UNIT_LINKED, {"unit_linked.csv": policies})
