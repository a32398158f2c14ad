"""The example's term assurances."""

import numpy as np
import pandas as pd

from .part import Part, policy_ids
from .tariffs import makeham_q

_SETTINGS = """
[portfolio.term]
product = "term"
policies = "term.csv"
mortality = "mortality.csv"
mortality_factor = [0.55, 0.7, 0.8, 0.9]  # by policy year; the last value goes on
lapse = [0.09, 0.07, 0.055, 0.045, 0.035]
commission = [0.8, 0.03]
expenses = { acquisition = 150, maintenance = 30, inflation = 0.02 }
investment_expenses = 0.001
claims_paid = "middle"
reinsurance = { reinsurer = "example_re", share = 0.3 }

[reinsurer.example_re]
credit_quality = 2
"""


def term(count: int, random: np.random.Generator) -> Part:
    years = random.choice([10, 15, 20, 25, 30], count, p=[0.15, 0.2, 0.3, 0.2, 0.15])
    age = np.rint(random.triangular(20, 34, 76 - years)).astype(int)
    sum_assured = np.clip(random.lognormal(np.log(140_000), 0.65, count), 10_000, 3e6).round(-3)
    # A unisex tariff: the risk at a little past half term, with a margin and a policy fee.
    risk = makeham_q(age + 0.55 * years, 2) * random.uniform(0.95, 1.3, count)
    policies = pd.DataFrame(
        {
            "policy_id": policy_ids("T", count),
            "sex": random.choice(["M", "F"], count, p=[0.56, 0.44]),
            "age_at_entry": age,
            "term_years": years,
            "duration_months": np.floor(random.triangular(-3, 0, 12 * years)).astype(int),
            "count": 1,
            "sum_assured": sum_assured.astype(int),
            "annual_premium": (1.25 * sum_assured * risk + 60).round(2),
        }
    )
    return Part(_SETTINGS, {"term.csv": policies})
