"""The example's income protection, which is sold together with death cover."""

import numpy as np
import pandas as pd

from .part import Part, policy_ids

_SETTINGS = """
[portfolio.income_protection]
product = "multi_state"
policies = "income_protection.csv"
contract = "income_protection.toml"
line_of_business = "health"  # its death cover is split off, and stays life business
catastrophe.country = "AT"
commission = 0.04
expenses = { maintenance = 45, inflation = 0.02 }
investment_expenses = 0.001
exposed_to_revision = true
"""
_CONTRACT = """\
# Synthetic rates. A law is scale * (a + b * exp(c * age)); a band holds two factors.
name = "Income protection with death cover"
states = ["active", "disabled", "dead", "lapsed"]
initial_state = "active"
entry_age = 30
end_age = 65
sex = "M"
interest = 0.01  # of the tariff; a close discounts on its curve

[[transition]]
from = "active"
to = "disabled"
risk = "disability"
intensity = { a = 0.001, b = 0.00003, c = 0.1 }
band = [0.75, 1.35]

[[transition]]
from = "disabled"
to = "active"
risk = "recovery"
intensity = { b = 0.9, c = -0.05 }
band = [0.7, 1.25]

[[transition]]
from = "active"
to = "dead"
risk = "mortality"
intensity = { table = "mortality.csv", scale = 0.85 }
band = [0.8, 1.2]
lump_sum = 30000
column = "death_benefit"

[[transition]]
from = "disabled"
to = "dead"
risk = "mortality"
intensity = { a = 0.012, b = 0.00004, c = 0.1 }
band = [0.7, 1.3]
lump_sum = 30000
column = "death_benefit"

[[transition]]
from = "active"
to = "lapsed"
risk = "lapse"
intensity = { b = 0.2, c = -0.045 }

[[payment]]
state = "disabled"
amount = 1000
per_year = 12
timing = "arrears"
column = "monthly_benefit"

[[payment]]
state = "active"
amount = "equivalence"
per_year = 12
timing = "advance"
column = "monthly_premium"

[uncertainty]
level = 0.95
parameters = [
    { key = "scale", transitions = ["active to disabled"] },
    { key = "scale", transitions = ["disabled to active"] },
]
covariance = [[0.01, 0.002], [0.002, 0.0144]]
"""


def income_protection(count: int, random: np.random.Generator) -> Part:
    entry = random.triangular(20, 29, 50, count)
    age = entry + (59.9 - entry) * random.beta(1.3, 2, count)
    benefit = np.clip(random.lognormal(np.log(1100), 0.4, count), 300, 5000).round(-1)
    death_benefit = benefit * random.choice([12, 24, 36], count)
    # A level unisex tariff by age at entry, with a policy fee.
    premium = (0.036 * benefit + 0.00014 * death_benefit) * np.exp(0.04 * (entry - 30)) + 4
    disabled = random.random(count) < 0.0006 * np.exp(0.085 * age) * np.minimum(age - entry, 8) / 8
    policies = pd.DataFrame(
        {
            "policy_id": policy_ids("I", count),
            "sex": random.choice(["M", "F"], count, p=[0.55, 0.45]),
            "age_months": (12 * age).astype(int),
            "end_age": random.choice([60, 63, 65, 67], count, p=[0.15, 0.2, 0.4, 0.25]),
            "state": np.where(disabled, "disabled", "active"),
            "count": 1,
            "monthly_benefit": benefit.astype(int),
            "death_benefit": death_benefit.astype(int),
            "monthly_premium": premium.round(2),
        }
    )
    return Part(
        _SETTINGS, {"income_protection.csv": policies}, texts={"income_protection.toml": _CONTRACT}
    )
