"""A table must give each policy what a portfolio of that policy alone gets from plain settings."""

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.analyses.change_steps import LAPSES, STEPS, towards
from lidstone.engine.api import load_close
from lidstone.engine.example.annuity import annuity
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.example.income_protection import income_protection
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.valuer import Valuer
from tests.engine.products.savers import q, write
from tests.engine.products.with_profit import funds
from tests.folders import failed, faults, value

LIFE = {"sex": "M", "age_at_entry": 40, "term_years": 6, "duration_months": 18}
PRODUCTS = {
    "traditional": ({"lapse": 0.1}, {"sum_assured": 90_000, "annual_premium": 300}),
    "term": ({"lapse": 0.1}, {"sum_assured": 90_000, "annual_premium": 300}),
    "universal_life": (
        {"lapse": 0.1, "premium_type": "regular", "investment_margin": 0.01},
        {"sum_assured": 90_000, "premium": 900, "fund_value": 2000, "guaranteed_rate": 0.01},
    ),
    "unit_linked": (
        {"premium_type": "regular", "contract_boundary": "maturity", "bond_fund_years": 5}
        | {"surrender": 0.1, "death_factor": 2, "fees": {"on_fund": 0.01}},
        {"premium": 900, "fund_value": 2000, "equity_share": 0.5, "payout_years": 0}
        | {"may_surrender": "yes"},
    ),
    "with_profit": (
        funds.ENDOWMENTS | {"mortality_factor": 1, "premium_loading": 0.5},
        {"sum_assured": 90_000, "premium": 14_000, "premium_years": 6, "technical_rate": 0.01}
        | {"bonus": 0, "reserve": 1},
    ),
}
# They started in January 2025, and in March 2026.
ROWS = [
    {"channel": "agent", "smoker": "N", "extra": 1.5, "older": 0, "birth_year": 1984},
    {"channel": "Broker", "smoker": "Y", "extra": None, "older": 3, "birth_year": 1970}
    | {"age_at_entry": 55, "duration_months": 4, "sex": "F"},
]
TABLES = {
    "lapses": "channel,policy_year,rate\nagent,1,0.2\nagent,2-3,0.1\nagent,4,0.05\nbroker,1,0.3\n",
    "costs": "calendar_year;maintenance;commission\n2020-2026;10;0,1\n2027;20;0,05\n2028+;30;0\n",
    "factors": "sex,age,mortality_factor\nmale,0-42,0.5\nmale,43+,0.75\nfemale,0+,1.25\n",
    "smokers": "age,q\n" + "".join(f"{age},{2 * q('M', age)}\n" for age in range(100)),
    "paid": "channel,commission\nagent,0.02\nbroker,0.2\n",
    "trend": "age,trend\n" + "".join(f"{age},0.02\n" for age in range(121)),
}
COMPARED = ["best_estimate", "expenses", "commissions", "loss_mortality", "loss_lapse_down"]


def close(folder, product, rows, tables=(), **more):
    settings, amounts = PRODUCTS[product]
    settings = {"product": product, "expenses": {"maintenance": 5}, **settings, **more}
    policies = [{"policy_id": f"P{n}", **LIFE, **amounts, **row} for n, row in enumerate(rows)]
    sections, tables = {"scenarios": None}, TABLES | dict(tables)
    if "fund" in settings:
        # It declares no bonus, so that a policy's value does not depend on the others.
        fund = funds.FUND | {"surplus_fund": 0, "policyholder_share": 0, "declared_rate": 0}
        fund |= {"investment_expenses": 0, "dynamic_lapse": None}
        sections |= {"fund": {"f": fund}, "assets": {"file": "assets.csv"}}
        tables["assets"] = pd.DataFrame(funds.ASSETS[:1]).to_csv(index=False)
    return write(folder, {"p": (settings, policies)}, tables=tables, **sections)


def lapse_of(product):
    return "lapse" if "lapse" in PRODUCTS[product][0] else "surrender"


def assert_same(together, alone):
    for name in COMPARED:
        expected = [each[name][0] for each in alone]
        assert together[name].tolist() == pytest.approx(expected, rel=1e-11, abs=1e-9), name


@pytest.mark.parametrize("product", PRODUCTS)
def test_rates_and_costs_follow_their_keys(tmp_path, product):
    names = [lapse_of(product), "commission", "mortality_factor", "expenses"]
    files = ["lapses.csv", "costs.csv", "factors.csv", {"maintenance": "costs.csv"}]
    by_hand = [
        [
            [0.2, 0.1, 0.1, 0.05],
            [0.1, 0.1, 0.05, 0],
            [0.5, 0.5, 0.5, 0.75],
            {"maintenance": [10, 10, 20, 30]},
        ],
        [0.3, [0.1, 0.05, 0], 1.25, {"maintenance": [10, 20, 30]}],
    ]
    together = value(close(tmp_path, product, ROWS, **dict(zip(names, files, strict=True))))
    alone = [
        value(close(tmp_path, product, [row], **dict(zip(names, lists, strict=True)))).policies
        for row, lists in zip(ROWS, by_hand, strict=True)
    ]
    assert_same(together.policies, alone)


@pytest.mark.parametrize("product", PRODUCTS)
def test_mortality_is_chosen_rated_and_improved_for_each_life(tmp_path, product):
    improving = {"table": "mortality.csv", "trend": "trend.csv", "base_year": 2020}
    mortality = {"by": "smoker", "tables": {"no": improving, "yes": "smokers.csv"}}
    rating = {"factor": "extra", "years": "older"}
    together = value(close(tmp_path, product, ROWS, mortality=mortality, rating=rating))
    age = np.arange(80)
    by_hand = [1.5 * q("M", age) * np.exp(-0.02 * (1984 + age - 2020)), 2 * q("M", age + 3)]
    tables = [
        {"own": pd.DataFrame({"age": age, "q": each}).to_csv(index=False)} for each in by_hand
    ]
    alone = [
        value(close(tmp_path, product, [row], table, mortality="own.csv")).policies
        for row, table in zip(ROWS, tables, strict=True)
    ]
    assert_same(together.policies, alone)


def test_the_second_life_has_its_own_choice_of_table(tmp_path):
    couple = {"status": "first_death", "sex_2": "M", "age_at_entry_2": 40}
    rows = [couple | {"smoker": a, "smoker_2": b} for a, b in ("YN", "NY", "NN")] + [
        {"smoker": "N"}
    ]
    settings = {
        "mortality": {"by": "smoker", "tables": {"no": "mortality.csv", "yes": "smokers.csv"}},
        "second_life": {"smoker": "smoker_2"},
    }
    claims = value(close(tmp_path, "traditional", rows, **settings)).policies.claims
    assert claims[0] == pytest.approx(claims[1], rel=1e-12)
    assert (claims[:3] / claims[3]).tolist() == pytest.approx([3, 3, 2], rel=0.01)  # q is small
    (fault,) = faults(close(tmp_path, "traditional", [rows[0] | {"smoker_2": None}], **settings))
    assert "policy P0, column smoker_2: mortality.tables has nothing for an empty cell" in fault


@pytest.mark.parametrize("product", PRODUCTS)
@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("channel,rate\nagent,0.1\n", "policy P1, column channel: t.csv has nothing for 'Broker'"),
        ("policy_year,rate\n2,0.1\n", "policy P1, column duration_months: t.csv has no "),
        ("age,rate\n40-57,0.1\n", " for age 58"),
        ("smoker,sex,rate\nno,M,0.1\nyes,M,0.2\n", " for smoker yes, sex F"),
    ],
)
def test_a_lacking_key_names_the_policy_and_the_key(tmp_path, product, table, message):
    (fault,) = faults(close(tmp_path, product, ROWS, {"t": table}, **{lapse_of(product): "t.csv"}))
    assert "p.csv, row 3, policy P1" in fault
    assert message in fault


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("duration_months,lapse\n0-11,0.1\n12+,0.2\n", "key the table by policy_year"),
        (
            "policy_year,lapse\n1-3,0.1\n3,0.2\n",
            "t.csv, row 3: its keys (policy_year) overlap with those of row 2",
        ),
        (
            "policy_year,lapse\n0,0.1\n1,0.2\n",
            "t.csv, row 2, column policy_year: is below the lowest",
        ),
        ("policy_year,lapse\n1,8\n", "t.csv, row 2, column lapse: '8' is above the highest"),
        ("policy_year,lapse\n1,\n", "t.csv, row 2, column lapse: is empty"),
        ("age,lapse\nyoung,0.1\n", "t.csv, row 2, column age: 'young' is no number"),
        ("sum_assured;lapse\n1.000+;0,1\n", "column sum_assured: '1.000+' is no number"),
        ("sex,lapse\nX,0.1\n", "t.csv, row 2, column sex: 'X' is none of M, F"),
        ("policy_year,exits\n1,0.1\n", "t.csv, column lapse: is missing"),
        ("region,lapse\nnorth,0.1\n", "p.csv, column region: is missing (A key of t.csv, unless"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, table, message):
    (fault,) = faults(close(tmp_path, "traditional", ROWS, {"t": table}, lapse="t.csv"))
    assert message in fault


@pytest.mark.parametrize(
    ("portfolio", "settings"),
    [
        (annuity, ["accounting.B02.transfer", "accounting.B01.expense_loading"]),
        (income_protection, ["commission", "expenses.maintenance"]),
    ],
)
def test_annuities_and_multi_state_contracts_take_tables_by_columns(tmp_path, portfolio, settings):
    name, rates = portfolio.__name__, {"agent": 0.01, "broker": 0.04}
    write_portfolios(tmp_path, [portfolio], 40, 1)
    policies = pd.read_csv(tmp_path / f"{name}.csv", dtype=str)
    policies["channel"] = np.random.default_rng(1).choice(list(rates), len(policies))
    policies.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "t.csv").write_text("channel,rate\nbroker,0.04\nagent,0.01\n")
    (tmp_path / "years.csv").write_text("policy_year,rate\n1,0.04\n")

    def given(figure):
        return [f"portfolio.{name}.{key}={figure}" for key in settings] + ["overhead.annual_cost=0"]

    together = value(tmp_path, *given("t.csv"))
    assert failed(together.results) == []
    for channel, rate in rates.items():
        own, alone = policies.channel == channel, value(tmp_path, *given(rate)).policies
        for column in COMPARED:
            assert together.policies[column][own].tolist() == pytest.approx(
                alone[column][own].tolist(), rel=1e-12, abs=1e-9
            )
    assert "years.csv is keyed by policy_year" in faults(tmp_path, *given("years.csv"))[0]


def test_a_table_from_another_quarter_may_list_its_codes_in_another_order(tmp_path):
    """The analysis of change puts one close's policies together with the other's tables."""
    header, *lines = TABLES["lapses"].splitlines()
    old, new = (
        load_close(
            close(
                tmp_path,
                "term",
                ROWS,
                {"lapses": "\n".join([header, *each])},
                lapse="lapses.csv",
                commission="paid.csv",
            )
        )
        for each in (lines, lines[::-1])
    )
    mixed = towards(new, STEPS[: STEPS.index(LAPSES) + 1])(old)
    before, after = (
        Valuer(each.product, each.policies, Economy(old.market.curve)).best_estimates().tolist()
        for each in (old.portfolios["p"], mixed.portfolios["p"])
    )
    assert after == before
