"""The kernel against the plain backward recursion. 1e-10 of gross flows is far above rounding."""

from collections import defaultdict

import numpy as np
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.valuer import Valuer
from tests.engine.products import annuities
from tests.engine.products.annuities import TODAY, code_of, every_kind, plain_basis, write_annuities
from tests.folders import failed, value
from tests.plain import annuity as plain

RECORDS = every_kind()
COLUMNS = {
    "premiums": "premiums",
    "retirement": "claims_retirement",
    "death": "claims_death",
    "transfer": "claims_transfer",
    "expenses": "expenses_operating",
    "tax": "expenses_tax",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_annuities(tmp_path_factory.mktemp("annuities"), RECORDS)


@pytest.fixture(scope="module")
def rows(folder):
    return list(zip(RECORDS, value(folder).policies.to_dict("records"), strict=True))


def near(expected, result):
    return pytest.approx(
        expected, rel=0, abs=1e-10 * sum(map(abs, result["present_values"].values()))
    )


@pytest.mark.parametrize("leave_in_payout", [False, True])
def test_values_and_monthly_cash_flows(folder, leave_in_payout):
    valuation = value(folder, f"portfolio.annuity.leave_in_payout={str(leave_in_payout).lower()}")
    assert failed(valuation.results) == []
    totals = defaultdict(lambda: np.zeros(1500))
    for policy, ours in zip(RECORDS, valuation.policies.to_dict("records"), strict=True):
        result = plain.value(policy, plain_basis(policy, leave_in_payout=leave_in_payout), TODAY)
        assert ours["best_estimate"] == near(result["provision"], result), policy
        assert ours["technical_reserve"] == pytest.approx(result["reserve"], rel=1e-10, abs=1e-9)
        for name, column in COLUMNS.items():
            assert ours[column] == near(result["present_values"][name], result), (name, policy)
            flows = result["flows"][name]
            totals[code_of(policy), name][: len(flows)] += flows
    for (code, line), flows in valuation.cash_flows.groupby(["segment", "line"]):
        expected = totals.pop((code, line.replace("operating", "expenses")))
        ours = np.pad(flows["amount"], (0, 1500 - len(flows))) * (-1 if line == "premiums" else 1)
        assert abs(ours - expected).max() <= 1e-10 * abs(expected).max(), (code, line)
    assert not totals


def test_each_policys_states_in_every_month(folder):
    close = load_close(folder)
    portfolio = close.portfolios["annuity"]
    for i in range(0, len(RECORDS), 5):
        policy = portfolio.policies.take(portfolio.by_id[i : i + 1])
        states = (
            Valuer(portfolio.product, policy, Economy(close.market.risk_free.curve))
            .value()
            .outcome.states
        )
        ours = np.array([states[name] for name in plain.STATES]).T
        expected = plain.value(RECORDS[i], plain_basis(RECORDS[i]), TODAY)["states"]
        by_month = [
            list(expected[min(t + 1, len(expected) - 1)].values()) for t in range(len(ours))
        ]
        assert abs(ours.sum(axis=1) - 1).max() < 1e-13
        assert abs(ours - by_month).max() < 1e-12, RECORDS[i]


STRESSES = {
    "mortality": {"mortality_factor": 1.15},
    "longevity": {"mortality_factor": 0.8},
    "catastrophe": {"first_year_extra_mortality": 0.0015},
    "expense": {"expense_factor": 1.1, "extra_inflation": 0.01},
    "revision": {"revision_factor": 1.03},
}


@pytest.mark.parametrize("risk", STRESSES)
def test_stresses(rows, risk):
    for policy, ours in rows[::7]:
        result = plain.value(policy, plain_basis(policy), TODAY, STRESSES[risk])
        rise = result["provision"] - ours["best_estimate"]
        assert ours[f"loss_{risk}"] == near(rise if risk == "expense" else max(rise, 0), result), (
            policy
        )
    assert any(ours[f"loss_{risk}"] > 0 for _, ours in rows[::7])


def test_a_stress_that_cannot_touch_a_policy_costs_exactly_nothing(rows):
    assert {ours["loss_revision"] for p, ours in rows if p["REVISION_FL"] == "N"} == {0}
    in_payout = [ours for policy, ours in rows if policy["STATUS"] == "POPP"]
    assert {ours[f"loss_lapse_{way}"] for ours in in_payout for way in ("up", "down", "mass")} == {
        0
    }


OPTIONS = [
    ["transfer"],
    ["surrender"],
    ["paid_up"],
    ["term_take_up", "life_long_take_up"],
    ["start_take_up"],
]


@pytest.mark.parametrize(
    ("risk", "shock"), [("up", lambda w: min(1.5 * w, 1)), ("down", lambda w: w - min(w / 2, 0.2))]
)
def test_lapse_is_selected_by_policy_and_by_option(rows, risk, shock):
    mixed = 0
    for policy, ours in [row for row in rows if row[0]["STATUS"] == "PP"][::4]:
        basis = plain_basis(policy)

        def shocked(keys, policy=policy, basis=basis):
            return plain.value(policy, basis | {key: shock(basis[key]) for key in keys}, TODAY)

        base = shocked([])["provision"]
        rises = [shocked(keys)["provision"] - base for keys in OPTIONS]
        result = shocked(
            [key for keys, rise in zip(OPTIONS, rises, strict=True) if rise > 0 for key in keys]
        )
        assert ours[f"loss_lapse_{risk}"] == near(max(result["provision"] - base, 0), result), (
            policy
        )
        mixed += min(rises) < -1e-6 and sum(rise > 1e-6 for rise in rises) > 1
    assert mixed, "no policy had options that pull both ways"


def test_mass_lapse_takes_each_policys_worst_way_out(rows):
    worst = set()
    for policy, ours in rows:
        if policy["STATUS"] not in ("PP", "PU"):
            continue
        result = plain.value(policy, plain_basis(policy), TODAY)
        exits = {"none": result["provision"]}
        if policy["SURR_FL"] == "J":
            exits["transfer"] = 0.99 * result["reserve"]
        if policy["SURRENDER_FL"] == "J":
            exits["surrender"] = 0.96 * result["reserve"]
        if policy["PAIDUP_FL"] == "J" and result["paid_up_benefit"] is not None:
            paid_up = policy | {"STATUS": "PU", "BEN_1ST": result["paid_up_benefit"]}
            exits["paid-up"] = plain.value(paid_up, plain_basis(policy), TODAY)["provision"]
        assert ours["loss_lapse_mass"] == near(0.4 * (max(exits.values()) - exits["none"]), result)
        worst.add(max(exits, key=exits.get))
    assert worst == {"none", "transfer", "surrender", "paid-up"}


def test_the_prudent_provision_has_its_own_curve_and_mortality(rows):
    for policy, ours in rows[::6]:
        basis = plain_basis(policy, discount=lambda month: 0.998 ** (-month / 12))
        if code_of(policy) == "B03":
            safe = (
                annuities.makeham(9)
                if policy["TECH_BASIS"] == "old"
                else plain.table_l(annuities.TABLE)
            )
            basis["monthly_q"] = plain.monthly_q_from(safe)
        result = plain.value(policy, basis, TODAY)
        assert ours["prudent_provision"] == near(result["provision"], result), policy
