"""Savings accounts and traditional contracts for a small fund."""

import numpy as np

from lidstone.engine.api import load_close
from lidstone.engine.basis.shift import BASE
from lidstone.engine.market.scenarios.control_variates import ControlVariates
from lidstone.engine.products.declarations import Declarations
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.valuer import Valuer
from tests.engine.products.with_profit import funds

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
    return funds.write(folder, fund, portfolios={"p": (settings, rows)}, **more)
