"""Savings accounts and traditional contracts for a small fund."""

import numpy as np

from lidstone.engine.api import load_close
from lidstone.engine.basis.shift import BASE
from lidstone.engine.market.scenarios.control_variates import ControlVariates
from lidstone.engine.products.declarations import Declarations
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.valuer import Valuer
from tests.engine.products.savers import q
from tests.engine.products.with_profit import funds

CLOSED = {
    "closed": "age,male,female\n"
    + "".join(f"{age},{q('M', age)},{q('F', age)}\n" for age in range(100))
    + "100,1,1\n"
}
ACCOUNTS = {
    "product": "savings_account",
    "fund": "f",
    "mortality_factor": [0.6, 0.8],
    "lapse": [0.08, 0.05, 0.03],
    "partial_surrender": [0.0, 0.02, 0.04],
    "surrender_penalty": [0.05, 0.04, 0.02],
    "commission": 0.01,
    "expenses": {"maintenance": 30, "inflation": 0.02, "on_account": 0.003},
    "projection_years": 22,
}


def accounts(count=12):
    random = np.random.default_rng(3)
    return [
        {
            "policy_id": f"S{number:02}",
            "sex": str(random.choice(["M", "F"])),
            "age_at_entry": int(random.integers(30, 70)),
            "duration_months": int(random.integers(0, 96)),
            "term_years": int(random.choice([8, 15, 999])),
            "count": int(random.integers(1, 3)),
            "account_value": int(random.integers(5, 40)) * 1000,
            "annual_premium": int(random.choice([0, 1200])),
            "premium_years": int(random.choice([6, 999])),
            "premium_charge": 0.02,
            "annual_withdrawal": int(random.choice([0, 0, 3000])),
            "withdrawal_from_year": int(random.integers(1, 10)),
            "minimum_rate": float(random.choice([-0.006, 0, 0.025])),
            "charge": float(random.choice([0.006, 0.009])),
        }
        for number in range(count)
    ]


def at_given_rates(folder, rates, *overrides, stresses=(BASE,)):
    """Portfolio p on the forward curve, if its fund declared these rates at the times 1, 2, …"""
    close = load_close(folder, overrides)
    years, portfolio = close.funds["f"].years, close.portfolios["p"]
    declared, nothing = np.append(0, np.resize(rates, years))[:, None], np.zeros((years, 1))
    declarations = Declarations(declared, nothing, nothing, None, ControlVariates.none(1))
    economy = Economy(close.market.curve, declarations={"f": declarations})
    return Valuer(portfolio.product, portfolio.policies, economy).value(stresses)


def write(folder, settings, rows, fund=funds.FUND, **more):
    more = {"tables": CLOSED} | more
    return funds.write(folder, fund, portfolios={"p": (settings, rows)}, **more)


CONTRACTS = {
    "product": "traditional_with_profit",
    "fund": "f",
    "bonus": "compound",
    "mortality": "closed.csv",
    "tariff": {"mortality": "closed.csv", "premium_loading": 0.06},
    "mortality_factor": 0.8,
    "lapse": [0.08, 0.04],
    "paid_up": 0.03,
    "surrender_penalty": [0.2, 0.1, 0.05],
    "commission": 0.02,
    "initial_commission": 0.3,
    "clawback_months": 60,
    "expenses": {"maintenance": 30, "per_claim": 80, "inflation": 0.02},
    "exposed_to_revision": True,
}
_SPOUSE = {"sex_2": "F", "age_at_entry_2": 62}
_KINDS = (
    {
        "sum_assured": 40e3,
        "annual_premium": 1900,
        "term_years": 20,
        "survival_benefit": "sum_assured",
    },
    {"sum_assured": 30e3, "annual_premium": 1500, "premium_years": 20, "premiums_per_year": 1},
    {"sum_assured": 50e3, "annual_premium": 1200, "status": "last_survivor", **_SPOUSE},
    {"sum_assured": 500, "annual_premium": 600, "term_years": 15, "death_benefit": "income"},
    {"annual_annuity": 4000, "guarantee_months": 120, "escalation": 0.01, "timing": "arrears"},
    {"annual_annuity": 3000, "status": "reversionary", "dependant_share": 0.6, **_SPOUSE},
    {"annual_annuity": 3000, "annual_premium": 3500, "deferred_years": 10, "guarantee_months": 60},
    {"maturity_sum": 30e3, "annual_premium": 2200, "term_years": 12, "death_benefit": "premiums"},
)


def contracts(durations=(29, 84)):
    """Every kind at each duration."""
    return [
        {
            "policy_id": f"T{number}-{months}",
            "sex": "M",
            "age_at_entry": 65,
            "duration_months": months,
            "technical_rate": (0.01, 0.025)[number % 2],
            "bonus_share": max(months, 0) / 1000,
            **kind,
        }
        for number, kind in enumerate(_KINDS)
        for months in durations
    ]
