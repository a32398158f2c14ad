"""Small with-profit funds, and one built to Kienbacher's reference values."""

import numpy as np
import pandas as pd

from lidstone.engine.example.scenarios import scenarios
from lidstone.engine.example.tariffs import mortality_table
from lidstone.engine.example.with_profit import LOADING, priced
from tests.engine.products import savers

FUND = {
    "surplus_fund": 15_000,
    "declared_rate": 0.03,
    "policyholder_share": 0.8,
    "tax_share": 0.05,
    "bond_valuation": "lower_of_cost_or_market",
    "investment_expenses": 0.002,
    "dynamic_lapse": savers.DYNAMIC,
    "bond_years": 7,
    "depreciation_years": 20,
    "allocation_band": 0.3,
    "loss_years": 2,
    "target_years": 10,
    "corridor": 0.005,
    "largest_release": 0.5,
}
MANAGED = FUND | {
    "target_allocation": {"cash": 0.05, "bonds": 0.7, "equity": 0.15, "property": 0.1},
    "realise_for_target": True,
    "gains_release": 0.3,
    "gains_kept": 0.02,
    "declare_without_surplus": True,
    "rate_cap": 0.04,
    "surplus_fund_limit": 0.08,
    "surplus_fund_years": 4,
    "terminal_bonus": 0.7,
}
ENDOWMENTS = {
    "product": "with_profit",
    "fund": "f",
    "mortality_factor": [0.6, 0.8],
    "premium_loading": 0.06,
    "lapse": [0.08, 0.05, 0.03],
    "surrender_penalty": 0.15,
    "commission": [0.2, 0.02],
    "expenses": {"maintenance": 30, "inflation": 0.02},
    "reserve_tolerance": 1,
}
SCENARIOS = savers.SCENARIOS | {"equity_volatility": 0.25, "property_volatility": 0.12}


def policies(count, seed):
    random, rows = np.random.default_rng(seed), []
    for number in range(count):
        term = int(random.integers(3, 25))
        paying = int(random.choice([1, term // 2 + 1, term]))
        assured = int(random.integers(10, 60)) * 1000
        rows.append(
            {
                "policy_id": f"P{seed}-{number:02}",
                "sex": str(random.choice(["M", "F"])),
                "age_at_entry": int(random.integers(20, 60)),
                "term_years": term,
                "duration_months": int(random.integers(0, 12 * term)),
                "count": int(random.integers(1, 3)),
                "sum_assured": assured,
                "premium": round(0.85 * assured / paying, 2),
                "premium_years": paying,
                "technical_rate": float(random.choice([0, 0.0125, 0.035])),
                "bonus": int(random.integers(0, 2000)),
                "reserve": assured / 2,
            }
        )
    return rows


def asset(name, kind, market, book, **more):
    row = {"asset_id": name, "holder": "f", "class": kind}
    return row | {"market_value": market, "book_value": book} | more


ASSETS = [
    asset("A", "cash", 9e3, 9e3),
    asset("B", "bond", 220e3, 200e3, nominal=190e3, coupon=0.045, maturity_years=8.4),
    asset("C", "bond", 140e3, 160e3, nominal=165e3, coupon=0.005, maturity_years=15.5),
    asset("D", "bond", 61e3, 60e3, nominal=60e3, coupon=0.03, maturity_years=0.3),
    asset("E", "equity", 70e3, 45e3, income_yield=0.03),
    asset("F", "equity", 30e3, 31e3, income_yield=0.01),
    asset("G", "property", 50e3, 42e3, income_yield=0.04, depreciation_years=3),
]
PORTFOLIOS = {
    "p": (ENDOWMENTS, policies(9, 1)),
    "r": (ENDOWMENTS | {"lapse": [0.02], "surrender_penalty": 0}, policies(5, 2)),
}


def write(folder, fund=FUND, assets=ASSETS, portfolios=PORTFOLIOS, tables=(), **sections):
    tables = {"assets": pd.DataFrame(assets).to_csv(index=False), **dict(tables)}
    sections = {"scenarios": SCENARIOS, "fund": {"f": fund}, **sections}
    return savers.write(
        folder, portfolios, tables=tables, assets={"file": "assets.csv"}, **sections
    )


HER_VALUES = {
    "half_life": 8.66,
    "gains_half_life": 2.625,
    "bonus_share": 0.23,
    "surplus_fund_share": 0.05,
    "declared_share": 0.7,
}


def write_reference_fund(folder, workbook, gains=0.2, **fund):
    """A synthetic fund with her run-off, bonuses, surplus fund and `gains` over MV₀."""
    random, count = np.random.default_rng(0), 2000
    left = np.minimum(1 + random.exponential(13.5, count), 55).astype(int)
    past = random.integers(8, 25, count)
    book = priced(
        pd.DataFrame(
            {
                "policy_id": np.arange(count),
                "sex": "F",
                "age_at_entry": 20,
                "term_years": past + left,
                "duration_months": 12 * past,
                "count": 1,
                "sum_assured": 50_000,
                "premium_years": past + left,
                "technical_rate": random.choice([0.005, 0.0125, 0.02], count),
            }
        )
    )
    book["bonus"] = (0.2 * book["reserve"]).round(2)
    provisions = (book["reserve"] + book["bonus"]).sum()
    total = 1.04 * provisions
    value = total / (1 - gains)
    assets = [
        asset("cash", "cash", 0.03 * total, 0.03 * total),
        asset("equity", "equity", 0.06 * value, 0.06 * total, income_yield=0.02),
        asset("house", "property", 0.06 * value, 0.06 * total, income_yield=0.03),
    ]
    assets[2]["depreciation_years"] = 40
    for years in range(1, 11):  # their gains grow with the years to run
        held = 0.085 * total
        gain = (0.88 * value - 0.88 * total) * years / 55
        terms = {"nominal": held, "coupon": max(gain / held / years, 0), "maturity_years": years}
        assets.append(asset(f"bond {years:02}", "bond", held + gain, held, **terms))
    settings = {
        "surplus_fund": 0.04 * provisions,
        "declared_rate": 0.025,
        "policyholder_share": 0.8,
        "tax_share": 0.05,
        "bond_valuation": "lower_of_cost_or_market",
    }
    tariff = ENDOWMENTS | {"premium_loading": LOADING, "lapse": 0.02, "commission": 0}
    tables = {
        "swaptions": scenarios().tables["swaptions.csv"].to_csv(index=False),
        "mortality": mortality_table().to_csv(index=False),
    }
    lmm = {"model": "lmm", "count": 1000, "swaptions": "swaptions.csv"}
    lmm |= {"equity_volatility": 0.18, "property_volatility": 0.09}
    write(folder, settings | fund, assets, {"p": (tariff, book)}, tables, scenarios=lmm)
    day = pd.Timestamp(workbook.name.split("_")[2]).date().isoformat()
    text = (folder / "close.toml").read_text().replace("2026-06-30", day)
    (folder / "close.toml").write_text(text.replace('"curve.csv"', f"'{workbook}'"))
    return folder
