"""The example's second with-profit fund, with savings accounts and annuities in payment."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from .assets import Mix, synthetic_assets
from .part import Part, policy_ids
from .tariffs import guaranteed_rates, mortality_table

_FUND = """
[fund.euro]
surplus_fund = {surplus_fund}
surplus_fund_is_own_funds = true
declared_rate = 0.032
policyholder_share = 0.85
tax_share = 0.04
bond_valuation = "amortised_cost"
investment_expenses = 0.001
dynamic_lapse = {{ term_years = 10, threshold = 0.015, slope = 3, cap = 0.2 }}
realise_for_target = true
declare_without_surplus = true
gains_release = 0.2
gains_kept = 0.05
surplus_fund_limit = 0.05
surplus_fund_years = 8
terminal_bonus = 1
control_variate = true

[portfolio.savings]
product = "savings_account"
policies = "savings.csv"
fund = "euro"
mortality = "mortality.csv"
mortality_factor = 0.8
lapse = [0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.02, 0.06, 0.035]
partial_surrender = 0.02
contract_boundary = 0  # further premiums are free, and carry no guarantee of their own
projection_years = 56  # with fewer, the last pensioners would inherit the whole fund
expenses = {{ maintenance = 25, inflation = 0.02, on_account = 0.002 }}
"""
_PENSIONS = """
[portfolio.pensions]
product = "traditional_with_profit"
policies = "pensions.csv"
fund = "euro"
bonus = "compound"
tariff = { mortality = "mortality.csv", premium_loading = 0 }
mortality = "mortality.csv"
expenses = { maintenance = 30, inflation = 0.02 }
"""
_MIX = Mix(cash=0.04, bonds=0.85, equity=0.07, property=0.04)


def accounts(count: int, random: np.random.Generator) -> pd.DataFrame:
    months = random.integers(0, 360, count)
    value = np.clip(random.lognormal(np.log(22_000), 0.9, count), 500, 2e6).round(2)
    return pd.DataFrame(
        {
            "policy_id": policy_ids("S", count),
            "sex": random.choice(["M", "F"], count),
            "age_at_entry": np.rint(random.triangular(25, 48, 65, count)).astype(int),
            "duration_months": months,
            "account_value": value,
            "annual_premium": random.choice([0, 600, 1800], count, p=[0.7, 0.2, 0.1]),
            "annual_withdrawal": (0.04 * value * (random.random(count) < 0.08)).round(),
            "minimum_rate": np.where(months > 300, 0.015, 0.0),
            "charge": random.choice([0.006, 0.008], count),
        }
    )


def _pensions(count: int, random: np.random.Generator) -> pd.DataFrame:
    months = random.integers(3, 240, count)
    return pd.DataFrame(
        {
            "policy_id": policy_ids("P", count),
            "sex": random.choice(["M", "F"], count),
            "age_at_entry": random.integers(65, 71, count),
            "duration_months": months,
            "annual_annuity": np.clip(
                random.lognormal(np.log(2_000), 0.6, count), 300, 6e4
            ).round(),
            "technical_rate": guaranteed_rates(months),
            "bonus_share": (1.01 ** (months // 12) - 1).round(4),
        }
    )


def _pension_reserves(pensions: pd.DataFrame) -> Floats:
    """Return the tariff's reserves, by Woolhouse's formula at the nearest age."""
    q = mortality_table()[["male", "female"]].to_numpy()
    age = (pensions["age_at_entry"] + (pensions["duration_months"] + 6) // 12).to_numpy()
    sex, factor = (pensions["sex"] == "F").to_numpy(int), np.zeros(len(age))
    for year in reversed(range(len(q) - age.min())):
        surviving = 1 - q[np.minimum(age + year, len(q) - 1), sex]
        factor = 1 + surviving * factor / (1 + pensions["technical_rate"].to_numpy())
    return np.asarray(
        (factor - 11 / 24) * pensions["annual_annuity"] * (1 + pensions["bonus_share"])
    )


def euro_fund(count: int, random: np.random.Generator) -> Part:
    """Return the fund, of whose policies a quarter are annuities."""
    savers = accounts(count - count // 4, random)
    pensions = _pensions(count // 4, random) if count // 4 else None
    return with_their_fund(savers, pensions, int(np.clip(count / 20, 40, 1500)), random)


def with_their_fund(
    savers: pd.DataFrame, pensions: pd.DataFrame | None, positions: int, random: np.random.Generator
) -> Part:
    tables, provisions, more = {"savings.csv": savers}, savers["account_value"].sum(), ""
    if pensions is not None:
        tables["pensions.csv"], more = pensions, _PENSIONS
        provisions += _pension_reserves(pensions).sum()
    surplus_fund = round(0.04 * provisions)
    assets = synthetic_assets("euro", provisions + surplus_fund, _MIX, positions, random)
    return Part(_FUND.format(surplus_fund=surplus_fund) + more, tables, assets)
