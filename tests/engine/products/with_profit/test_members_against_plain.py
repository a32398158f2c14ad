"""The fund's matrices and layers, against a fund in which each row keeps its own bonuses."""

import random

import numpy as np
import pytest

from lidstone.engine.api import load_close, value_close
from lidstone.engine.close.plan import base_economy
from tests.engine.products import savers
from tests.engine.products.traditional import mix
from tests.engine.products.with_profit import funds
from tests.plain import fund as plain
from tests.plain.fund_members import Account, Traditional
from tests.plain.traditional import Contract

ROUNDING = 1e-10  # Of the fund's assets, or of a policy's own values.
ACCOUNTS = {
    "product": "savings_account",
    "fund": "f",
    "mortality": "realistic.csv",
    "mortality_factor": [0.7, 0.9],
    "lapse": [0.1, 0.03, 0.06],
    "partial_surrender": [0.01, 0.04],
    "surrender_penalty": [0.05, 0.03, 0.01],
    "commission": [0.05, 0.01],
    "expenses": {"maintenance": [40, 25], "inflation": 0.02, "on_account": [0.004, 0.003]},
    "projection_years": 9,
}
CONTRACTS = mix.COMMON | mix.TARIFF | {"product": "traditional_with_profit", "fund": "f"}
SCALES = mix.SCALES | {"surrender_penalty": None}


def accounts(seed, **settings):
    pick = random.Random(seed).choice
    return ACCOUNTS | settings, [
        {
            "policy_id": f"account {seed}-{number}",
            "sex": pick("MF"),
            "age_at_entry": pick([40, 55, 63]),
            "duration_months": pick([0, 5, 6, 29, 45]),
            "term_years": pick([4, 8, 999]),
            "count": pick([1, 2.5]),
            "account_value": pick([0, 8000, 40_000, 40_000]),
            "annual_premium": pick([0, 2400]),
            "premium_years": pick([3, 999]),
            "premium_charge": 0.03,
            "annual_withdrawal": pick([0, 0, 3500]),
            "withdrawal_from_year": pick([1, 4]),
            "minimum_rate": pick([-0.006, 0, 0.025]),
            "charge": pick([0, 0.006]),
        }
        for number in range(12)
    ]


def contracts(seed, **settings):
    pick = random.Random(seed).choice
    rows = [row | {"bonus_share": pick([0, 0.15])} for row in mix.contracts(seed)]
    return CONTRACTS | settings, rows


CASES = {
    "accounts": (funds.FUND, {"a": accounts("a")}),
    "simple": (funds.FUND, {"s": contracts("s", bonus="simple")}),
    "compound": (funds.FUND, {"c": contracts("c", bonus="compound", claims_paid="anniversary")}),
    "all, managed": (
        funds.MANAGED,
        {
            "a": accounts("b", contract_boundary=2.5),
            "s": contracts("t", bonus="simple", claims_paid="start", **SCALES),
            "c": contracts("d", bonus="compound", contract_boundary=1.3),
            "e": (funds.ENDOWMENTS | {"bonus": "compound"}, funds.policies(3, 1)),
        },
    ),
}


def plain_runs(fund, portfolios, scenarios):
    """The plain fund's results in each scenario, and each row's provisions of today."""
    of = {"with_profit": [], "savings_account": [], "traditional_with_profit": []}
    for settings, rows in portfolios.values():
        of[settings["product"]] += [(settings, row) for row in rows]
    endowments = [(settings, [row]) for settings, row in of["with_profit"]]
    promises = [
        (row, Contract(row, settings, mix.q, mix.tariff_q, mix.LAST_AGE))
        for settings, row in of["traditional_with_profit"]
    ]

    def others(scenario):
        rows = [Account(row, s, mix.q, mix.LAST_AGE, scenario) for s, row in of["savings_account"]]
        return rows + [Traditional(row, contract, scenario) for row, contract in promises]

    discount = [1.02**-year for year in range(60)]
    runs = [
        plain.project(endowments, funds.ASSETS, fund, savers.q, s, discount, others=others(s))
        for s in scenarios
    ]
    today = others(None) + [plain.Endowment(row, s, savers.q) for s, row in of["with_profit"]]
    return runs, {row.policy["policy_id"]: plain.guaranteed_provisions([row], 0) for row in today}


@pytest.mark.parametrize("case", CASES)
def test_a_fund_and_each_of_its_policies_have_the_plain_values(tmp_path, case):
    fund, portfolios = CASES[case]
    scenarios = funds.SCENARIOS | {"count": 4}
    close = load_close(
        funds.write(tmp_path, fund, portfolios=portfolios, tables=mix.TABLES, scenarios=scenarios)
    )
    valuation = value_close(close)
    runs, provisions = plain_runs(fund, portfolios, savers.plain_scenarios(base_economy(close)[0]))

    ours = valuation.results.funds["f"]
    totals = ["market_value", "guaranteed", "discretionary", "tax", "cost_of_guarantees"]
    totals += ["shareholders", "remainder"]
    expected = {name: np.mean([run[name] for run in runs]) for name in totals}
    found = {name: getattr(ours, name) for name in totals}
    assert expected["discretionary"] > 0.01 * expected["market_value"]
    assert found == pytest.approx(expected, rel=0, abs=ROUNDING * ours.market_value)

    by_policy = {name: np.mean([r["by_policy"][name] for r in runs], axis=0) for name in provisions}
    investing = expected["guaranteed"] - sum(guaranteed for guaranteed, _ in by_policy.values())
    policies = valuation.policies.set_index("policy_id")
    for name, (guaranteed, bonuses) in by_policy.items():
        guaranteed += investing * provisions[name] / sum(provisions.values())
        found = policies.loc[name, ["best_estimate", "discretionary"]].tolist()
        limit = ROUNDING * (1 + abs(guaranteed) + bonuses)
        assert found == pytest.approx([guaranteed + bonuses, bonuses], rel=0, abs=limit), name
