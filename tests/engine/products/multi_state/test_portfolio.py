import copy

import numpy as np
import pytest

from lidstone.engine.products.multi_state.book import Book
from tests.engine.products.multi_state.contracts import rich, write
from tests.folders import COMPANY, failed, faults, value, write_close
from tests.plain import multi_state as plain

SETTINGS = """
[portfolio.p]
product = "multi_state"
policies = "policies.csv"
contract = "terms/contract.toml"
commission = 0.1
expenses = { maintenance = 36, inflation = 0.02 }
exposed_to_revision = true
"""
HEADER = "policy_id,age_months,age_at_entry,end_age,state,count,pension,premium,cover\n"
ROWS = [
    ("A", 12 * 51 + 5, 50, 56, "well", 2, 800, 900, 20000),
    ("B", 12 * 51 + 5, 50, 56, "well", 1, 300, 50, 100),
    ("C", 12 * 55 + 11, 45, 59, "sick", 3, 1000, 200, 0),
]
TIMES = pytest.mark.parametrize("key", ["intensity", "probability"])


def rows_for(key):
    return [(r[0], r[1] if key == "intensity" else r[1] // 12 * 12, *r[2:]) for r in ROWS]


def folder_of(path, key="intensity", rows=None, change=lambda contract: None):
    contract = rich(key)
    contract["payment"][0]["column"], contract["payment"][1]["column"] = "pension", "premium"
    contract["transition"][3]["column"] = "cover"
    change(contract)
    write(path / "terms", contract)
    lines = "".join(",".join(map(str, row)) + "\n" for row in rows or rows_for(key))
    return write_close(path, COMPANY + SETTINGS, policies=HEADER + lines)


def plain_reserves(key, row, rate=plain.best, costs=1.0, inflation=0.02, revision=1.0):
    _, now, entry, end, _, count, pension, premium, cover = row
    contract = copy.deepcopy(rich(key)) | {"entry_age": entry, "end_age": end}
    contract["payment"][0]["amount"], contract["payment"][1]["amount"] = pension, -0.9 * premium
    contract["transition"][3]["lump_sum"] = cover
    for payment in contract["payment"]:
        payment["amount"] *= revision if payment["amount"] > 0 else 1
    by_state = plain.reserves(
        contract, lambda t: 1.03**-t, rate, now, lambda t: costs * 36 * (1 + inflation) ** t
    )
    return {state: count * reserve for state, reserve in by_state.items()}


def stressed(now, first_year, later, extra=0.0):
    def rate(transition, age, at_risk):
        first, risk = age < now / 12 + 1, transition["risk"]
        factor = (first_year if first else later).get(risk, 1)
        return factor * plain.best(transition, age, at_risk) + extra * (
            first and risk == "mortality"
        )

    return rate


@TIMES
def test_each_policy_and_stress_matches_the_plain_equations(tmp_path, key):
    valued = value(folder_of(tmp_path, key))
    assert failed(valued.results) == []
    for row, ours in zip(rows_for(key), valued.policies.itertuples(), strict=True):
        now, state = row[1], row[4]

        def reserve(*arguments, row=row, **options):
            return plain_reserves(key, row, *arguments, **options)[row[4]]

        base, solver = reserve(), 1e-6 * (ours.claims + ours.premiums)
        assert ours.best_estimate == pytest.approx(base, abs=solver), state
        assert ours.worst_case == pytest.approx(reserve(plain.worst), abs=solver)
        selected = {
            "mortality": stressed(now, *[{"mortality": 1.15}] * 2),
            "longevity": stressed(now, *[{"mortality": 0.8}] * 2),
            "lapse_up": stressed(now, *[{"lapse": 1.5}] * 2),
            "lapse_down": stressed(now, *[{"lapse": 0.5}] * 2),
            "catastrophe": stressed(now, {}, {}, 0.0015),
        }
        losses = {risk: max(reserve(rate) - base, 0) for risk, rate in selected.items()}
        sicker = ({"disability": factor, "recovery": 0.8} for factor in (1.35, 1.25))
        losses["disability"] = reserve(stressed(now, *sicker)) - base
        losses["expense"] = reserve(costs=1.1, inflation=0.03) - base
        losses["revision"] = reserve(revision=1.03) - base
        assert {r: getattr(ours, f"loss_{r}") for r in losses} == pytest.approx(losses, abs=solver)


def test_mass_lapse_and_capital_at_risk_take_the_dearest_move(tmp_path):
    a, b, c = value(folder_of(tmp_path)).policies.itertuples()
    assert a.loss_lapse_mass == pytest.approx(-0.4 * a.best_estimate)  # its value is still deferred
    assert a.capital_at_risk == pytest.approx(2 * 20000 - a.best_estimate)
    reserves = plain_reserves("intensity", ROWS[1])
    assert b.capital_at_risk == pytest.approx(reserves["sick"] - reserves["well"], rel=1e-5)
    assert np.isnan(c.surrender_strain)


def test_the_results_set_the_worst_case_beside_the_standard_formula(tmp_path):
    valued = value(folder_of(tmp_path))
    worst, life = valued.results.portfolios["p"].multi_state, valued.results.scr.life
    m, lo, d = life.mortality, life.longevity, life.disability
    assert min(m, lo, d) > 0
    total = (m * m + lo * lo + d * d - 0.5 * m * lo + 0.5 * m * d) ** 0.5
    assert worst.standard_formula.total == pytest.approx(total)
    assert worst.worst_case == pytest.approx(valued.policies["worst_case"].sum())


def test_each_sex_meets_its_own_table(tmp_path):
    def only_death(contract):
        contract["transition"] = [contract["transition"][3] | {"intensity": "../q.csv"}]
        contract |= {"payment": None, "sex": "F"}

    folder = folder_of(tmp_path, change=only_death)
    (folder / "q.csv").write_text(
        "age,male,female\n" + "".join(f"{a},0.2,0.1\n" for a in range(40, 58))
    )
    (folder / "policies.csv").write_text(
        "policy_id,sex,age,state,cover\nA,F,56,well,1\nB,M,55,well,1\n"
    )
    (folder / "curve.csv").write_text("maturity,rate\n150,0\n")
    assert value(folder).policies["claims"].tolist() == pytest.approx([1 - 0.9**2, 1 - 0.8**3])
    (folder / "policies.csv").write_text("policy_id,sex,age,state,cover\nA,F,39,well,1\n")
    assert "well to dead has no rate in its table at age 39" in faults(folder)[0]


def test_both_controls_can_fail(tmp_path, monkeypatch):
    backwards = Book.backwards
    monkeypatch.setattr(Book, "backwards", lambda *a, **k: backwards(*a, **k) - 1e4)
    assert failed(value(folder_of(tmp_path)).results) == [
        "p: no worst case lies below its best estimate",
        "p: Thiele's equation agrees with the projection",
    ]


def test_premiums_without_lapses_are_a_finding(tmp_path):
    folder = folder_of(tmp_path, change=lambda contract: contract["transition"].pop())
    assert [each.subject for each in value(folder).results.findings] == [
        "p: disability cover in the life module",
        "p: no lapses",
    ]


def test_rows_are_refused_by_column(tmp_path):
    rows = [
        ("A", 600, 50, 50, "well", 1, 1, 1, 1),
        ("B", 600, 50, 58, "dead", 1, 1, 1, 1),
        ("C", 600, 50, 58, "sik", 1, 1, 1, 1),
        ("D", 601, 50, 58, "well", 1, 1, 1, 1),
        ("E", 600, 51, 58, "well", 1, 1, 1, 1),
    ]
    found = faults(folder_of(tmp_path, "probability", rows))
    columns = [fault.split("column ")[1].split(":")[0] for fault in found]
    assert columns == ["age_months", "state", "state", "age_months", "age_at_entry"]


@pytest.mark.parametrize(
    ("payment", "message"),
    [({"amount": "equivalence"}, "payment[4].column"), ({"column": "count"}, "another meaning")],
)
def test_a_contract_must_suit_a_portfolio(tmp_path, payment, message):
    folder = folder_of(tmp_path, change=lambda contract: contract["payment"][3].update(payment))
    assert message in faults(folder)[0]
