"""Small closes of the savings products, and their inputs as the plain versions take them."""

import json
from datetime import date

import numpy as np
import pandas as pd

from lidstone.engine.api import load_close
from lidstone.engine.basis.shift import BASE, BasisShift, Option
from lidstone.engine.close.plan import base_economy
from lidstone.engine.market.scenarios.paths import ScenarioRequirements
from lidstone.engine.valuation.valuer import Valuer
from tests.folders import COMPANY, flat_curve, write_close

SCENARIOS = {
    "model": "hull_white",
    "count": 11,
    "draws": "plain",
    "years": 40,
    "hull_white": {"mean_reversion": 0.05, "volatility": 0.015},
}
DYNAMIC = {"term_years": 5, "threshold": 0.002, "slope": 12.0, "cap": 0.5}
STRESSES = [
    BASE,
    BasisShift(mortality_factor=1.15, first_year_extra_mortality=0.0015),
    BasisShift(expense_factor=1.1, extra_inflation=0.01),
    BasisShift(options=frozenset(Option), take_up_factor=1.5),
    BasisShift(options=frozenset([Option.SURRENDER]), take_up_factor=0.5, largest_take_up_fall=0.2),
]


def q(sex, age):
    return 0.0001 * 1.08 ** (age - 10) * (0.7 if sex == "F" else 1)


def toml(value):
    if isinstance(value, date):
        return str(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k} = {toml(v)}" for k, v in value.items() if v is not None) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def write(folder, portfolios, rate=0.02, tables=(), **sections):
    """`portfolios` maps each name to its settings and its list of policies."""
    table = "age,male,female\n" + "".join(f"{a},{q('M', a)},{q('F', a)}\n" for a in range(121))
    files = {"mortality": table, "curve": flat_curve(rate), **dict(tables)}
    sections = {"scenarios": SCENARIOS, **sections, "portfolio": {}}
    for name, (settings, policies) in portfolios.items():
        files[name] = pd.DataFrame(policies).to_csv(index=False)
        sections["portfolio"][name] = {
            "policies": f"{name}.csv",
            "mortality": "mortality.csv",
            **settings,
        }
    text = "".join(f"{key} = {toml(value)}\n" for key, value in sections.items() if value)
    return write_close(folder, COMPANY + text, **files)


def valuer(folder, *overrides, name="p", threads=None):
    close = load_close(folder, overrides)
    portfolio = close.portfolios[name]
    return Valuer(portfolio.product, portfolio.policies, base_economy(close)[0], threads)


def plain_scenarios(economy):
    made = economy.scenarios(ScenarioRequirements(60, 30))
    prices = np.array([made.zero_prices(year) for year in range(made.years)])
    return [
        {
            "rates": made.rates[:, s].tolist(),
            "deflator": made.deflator[:, s].tolist(),
            "zero_prices": prices[..., s].tolist(),
            **{index.value: values[:, s].tolist() for index, values in made.indices.items()},
        }
        for s in range(made.count)
    ]


def plain_stress(stress):
    return vars(stress) | {"options": {option.value for option in stress.options}}


def assert_matches_plain(plain, ours, settings, policies):
    """Every policy on every basis, each kind of cash flow, and the total in each scenario."""
    valuation, scenarios = ours.value(STRESSES), plain_scenarios(ours.economy)
    by_id = {policy["policy_id"]: policy for policy in policies}
    rows = [by_id[name] for name in ours.policies.ids.to_pylist()]
    for basis, stress in reversed(list(enumerate(STRESSES))):
        found = [[plain(p, settings, q, s, plain_stress(stress)) for s in scenarios] for p in rows]
        expected = {key: np.array([[v[key] for v in row] for row in found]) for key in found[0][0]}
        gross = sum(np.abs(each).mean(axis=1) for each in expected.values()) + 1
        gaps = valuation.values.best_estimates[basis] - expected["best_estimate"].mean(axis=1)
        assert np.abs(gaps / gross).max() < 1e-12  # rounding
    for line, values in valuation.values.present_values.items():
        assert np.abs((values - expected[line.name].mean(axis=1)) / gross).max() < 1e-12
    if valuation.outcome.by_scenario is not None:
        gaps = valuation.outcome.by_scenario - expected["best_estimate"].sum(axis=0)
        assert np.abs(gaps).max() < 1e-12 * gross.sum()
