"""The example's whole life policies, mortgage protection and joint annuities."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..core.arrays import Bools, Ints
from .part import Part, policy_ids
from .tariffs import guaranteed_rates, makeham_q
from .with_profit import LOADING, priced

_WHOLE_LIFE = f"""
[portfolio.whole_life]
product = "traditional"
policies = "whole_life.csv"
terms = {{ premiums_per_year = 1 }}
mortality = "mortality.csv"
mortality_factor = 0.8
tariff = {{ mortality = "mortality.csv", premium_loading = {LOADING} }}
surrender_penalty = [0.5, 0.3, 0.2, 0.1, 0.05]
lapse = [0.06, 0.05, 0.04, 0.03, 0.02]
paid_up = 0.01
initial_commission = 0.5
clawback_months = 60
commission = 0.01
expenses = {{ acquisition = 150, maintenance = 35, per_claim = 150, inflation = 0.02 }}
investment_expenses = 0.001
"""
_MORTGAGE = """
[portfolio.mortgage]
product = "traditional"
policies = "mortgage.csv"
terms = { death_benefit = "loan" }
mortality = "mortality.csv"
mortality_factor = "smokers.csv"  # an assumption table, by smoker and policy year
second_life = { smoker = "smoker_2" }
lapse = "mortgage_lapse.csv"  # by channel and policy year
initial_commission = 1.0
clawback_months = 48
commission = 0.025
expenses = { acquisition = 120, maintenance = 25, per_claim = 250, inflation = 0.02 }
reinsurance = { reinsurer = "second_re", retention = 150_000, risk_premium = 1.1 }

[reinsurer.second_re]
credit_quality = 1
"""
_EXCESS_OF_LOSS = """
[excess_of_loss.mortgage_catastrophe]
reinsurer = "second_re"
portfolios = ["mortgage"]
scenarios = ["catastrophe"]
priority = {priority:_}
limit = {limit:_}
"""
_JOINT_ANNUITY = """
[portfolio.joint_annuity]
product = "traditional"
policies = "joint_annuity.csv"
terms = { timing = "arrears" }
mortality = { table = "mortality.csv", trend = "improvement.csv", base_year = 2015 }
expenses = { maintenance = 30, inflation = 0.02 }
investment_expenses = 0.001
"""
_SMOKERS = {
    "smoker": ["no"] * 3 + ["yes"] * 3,
    "policy_year": ["1", "2-3", "4"] * 2,
    "mortality_factor": [0.5, 0.65, 0.75, 1.0, 1.3, 1.5],
}
_LAPSES = {
    "channel": ["bank"] * 3 + ["broker"] * 3,
    "policy_year": ["1-2", "3-5", "6"] * 2,
    "lapse": [0.06, 0.08, 0.05, 0.09, 0.12, 0.07],
}
_LAST_AGE = 120


def _with_reserves(policies: pd.DataFrame) -> pd.DataFrame:
    """Return whole life policies priced as endowments that mature where the table ends."""
    return priced(policies.assign(term_years=_LAST_AGE + 1 - policies["age_at_entry"]))


def whole_life(count: int, random: np.random.Generator) -> Part:
    age, months = (
        np.rint(random.triangular(25, 42, 60, count)).astype(int),
        random.integers(0, 360, count),
    )
    policies = pd.DataFrame(
        {
            "policy_id": policy_ids("L", count),
            "sex": random.choice(["M", "F"], count),
            "age_at_entry": age,
            "duration_months": months,
            "sum_assured": np.clip(random.lognormal(np.log(25_000), 0.6, count), 5e3, 5e5).round(
                -3
            ),
            "premium_years": np.where(random.random(count) < 0.3, 20, 85 - age),
            "technical_rate": guaranteed_rates(months),
        }
    )
    policies["annual_premium"] = _with_reserves(policies)["premium"]
    return Part(_WHOLE_LIFE, {"whole_life.csv": policies})


def _partners(sex: Ints, age: Ints, among: Bools, random: np.random.Generator) -> pd.DataFrame:
    """Return a second life for the rows of `among`, and empty cells for the others."""
    gap = np.rint(random.normal(np.where(sex, 2, -2), 3)).astype(int)
    partners = {"sex_2": np.where(sex, "M", "F"), "age_at_entry_2": np.maximum(age + gap, 18)}
    return pd.DataFrame(partners).convert_dtypes().where(pd.Series(among), axis=0)


def mortgage(count: int, random: np.random.Generator) -> Part:
    years = random.choice([15, 20, 25, 30], count, p=[0.1, 0.3, 0.4, 0.2])
    sex, age = (
        random.integers(0, 2, count),
        np.rint(random.triangular(22, 31, 70 - years)).astype(int),
    )
    joint, smokes = random.random(count) < 0.55, random.random((2, count)) < 0.18
    loan = np.clip(random.lognormal(np.log(190_000), 0.45, count), 30_000, 1.5e6).round(-3)
    # A unisex tariff on the mean loan, with a margin and a policy fee.
    risk = makeham_q(age + 0.4 * years, 2) * (1 + smokes[0] + joint * (1 + smokes[1]))
    policies = pd.DataFrame(
        {
            "policy_id": policy_ids("M", count),
            "channel": random.choice(["bank", "broker"], count, p=[0.6, 0.4]),
            "status": np.where(joint, "first_death", "single"),
            "sex": np.where(sex, "F", "M"),
            "age_at_entry": age,
            "smoker": np.where(smokes[0], "yes", "no"),
            **_partners(sex, age, joint, random),
            "smoker_2": np.where(joint, np.where(smokes[1], "yes", "no"), ""),
            "term_years": years,
            "duration_months": np.floor(random.triangular(-2, 0, 12 * years)).astype(int),
            "sum_assured": loan.astype(int),
            "loan_rate": random.choice([0.02, 0.035, 0.05], count),
            "annual_premium": (0.72 * loan * risk + 50).round(2),
        }
    )
    tables = {"smokers.csv": pd.DataFrame(_SMOKERS), "mortgage_lapse.csv": pd.DataFrame(_LAPSES)}
    return Part(
        _MORTGAGE + _EXCESS_OF_LOSS.format(priority=100 * count, limit=100 * count),
        {"mortgage.csv": policies, **tables},
    )


def joint_annuity(count: int, random: np.random.Generator) -> Part:
    sex, age = (random.random(count) < 0.35).astype(int), random.integers(60, 71, count)
    months = np.floor(random.triangular(0, 0, 300, count)).astype(int)
    partners = _partners(sex, age, np.ones(count, dtype=bool), random)
    start_year = 2026 - (months + 6) // 12
    widowed = random.random(count) < months / 900
    first_has_died = widowed & (random.random(count) < 0.65)
    policies = pd.DataFrame(
        {
            "policy_id": policy_ids("J", count),
            "status": np.where(random.random(count) < 0.85, "reversionary", "last_survivor"),
            "sex": np.where(sex, "F", "M"),
            "age_at_entry": age,
            "birth_year": start_year - age,
            "alive": np.where(first_has_died, "no", "yes"),
            **partners,
            "birth_year_2": start_year - partners["age_at_entry_2"],
            "alive_2": np.where(widowed & ~first_has_died, "no", "yes"),
            "duration_months": months,
            "annual_annuity": np.clip(
                random.lognormal(np.log(2_400), 0.6, count), 300, 6e4
            ).round(),
            "escalation": random.choice([0, 0.02], count, p=[0.7, 0.3]),
            "guarantee_years": random.choice([0, 5, 10], count),
            "dependant_share": random.choice([0.5, 0.6, 1], count, p=[0.5, 0.35, 0.15]),
        }
    )
    return Part(_JOINT_ANNUITY, {"joint_annuity.csv": policies})


def premiums_and_reserves(tables: Mapping[str, pd.DataFrame]) -> tuple[float, float]:
    """Return the yearly premiums and the statutory reserves of those that the company has."""
    if "whole_life.csv" not in tables:
        return 0.0, 0.0
    whole, loans, annuities = (
        tables[f"{n}.csv"] for n in ("whole_life", "mortgage", "joint_annuity")
    )
    paying = whole["duration_months"] < 12 * whole["premium_years"]
    # A rule of thumb is enough to size the assets: a couple's annuity runs to about 92.
    years_left = np.maximum(92 - annuities["age_at_entry"] - annuities["duration_months"] / 12, 4)
    growth = annuities["escalation"] - 0.025
    in_payment = annuities["annual_annuity"] * np.expm1(growth * years_left) / growth
    reserves = (
        _with_reserves(whole)["reserve"].sum() + in_payment.sum() + loans["annual_premium"].sum()
    )
    return whole["annual_premium"][paying].sum() + loans["annual_premium"].sum(), reserves
