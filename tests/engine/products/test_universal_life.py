import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from lidstone.engine.products.universal_life import projection
from tests.engine.products.savers import (
    DYNAMIC,
    SCENARIOS,
    STRESSES,
    assert_matches_plain,
    q,
    valuer,
    write,
)
from tests.folders import failed, faults, value
from tests.plain.universal_life import present_values

SETTINGS = {
    "product": "universal_life",
    "premium_type": "regular",
    "contract_boundary": "maturity",
    "mortality_factor": [0.5, 0.8],
    "lapse": [0.02, 0.5, 0.06],
    "dynamic_lapse": DYNAMIC,
    "commission": [0.3, 0.02],
    "surrender_fee": 0.04,
    "investment_margin": 0.005,
    "charges": {
        "initial_on_sum": 0.01,
        "initial_on_premium": 0.2,
        "yearly_on_sum": 0.002,
        "yearly_on_premium": 0.03,
    },
    "expenses": {
        "acquisition": 200,
        "acquisition_on_premium": 0.04,
        "maintenance": 50,
        "maintenance_on_premium": 0.01,
        "inflation": 0.02,
    },
}
POLICY = {
    "policy_id": "A",
    "sex": "M",
    "age_at_entry": 40,
    "term_years": 10,
    "duration_months": 36,
    "count": 1,
    "sum_assured": 10_000,
    "premium": 1000,
    "fund_value": 3000,
    "guaranteed_rate": 0.02,
}
DIRECT = "portfolio.p.route=policy_by_policy"


def book(seed, size, rates=(-0.01, 0.0, 0.025)):
    random = np.random.default_rng(seed)
    terms = random.integers(1, 30, size).tolist()
    return [
        {
            "policy_id": f"P{i}",
            "sex": str(random.choice(["M", "F"])),
            "age_at_entry": int(random.integers(20, 70)),
            "term_years": term,
            "duration_months": int(
                random.choice([0, 12 * (term - 1), *random.integers(0, 12 * term, 4)])
            ),
            "count": float(random.choice([0, 1, 2.5])),
            "sum_assured": float(random.uniform(0, 50_000)),
            "premium": float(random.uniform(0, 3000)),
            "fund_value": float(random.uniform(-1000, 40_000)),
            "guaranteed_rate": float(random.choice(rates)),
            "death_benefit": "greater" if i % 4 == 3 else "sum_plus_fund",
        }
        for i, term in enumerate(terms)
    ]


@pytest.mark.parametrize("route", ["proxy", "policy_by_policy"])
def test_kuzminskayas_endowments(shared, route):
    folder = shared / "closes/universal-life"
    valued = value(folder, *(f"portfolio.{name}.route={route}" for name in ("regular", "single")))
    both = pd.read_csv(folder / "expected.csv").merge(
        valued.policies, on=["portfolio", "policy_id"]
    )
    assert len(both) == len(valued.policies)
    assert both["best_estimate_y"].tolist() == pytest.approx(
        both["best_estimate_x"].tolist(), rel=1e-9
    )
    totals = [round(each.best_estimate, 2) for each in valued.results.portfolios.values()]
    assert (totals, failed(valued.results)) == ([43_115_900.82, 57_486_201.78], [])
    assert [f.subject for f in valued.results.findings] == [
        "guarantees not checked against option prices"
    ]


@pytest.mark.parametrize("route", ["proxy", "policy_by_policy"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"dynamic_lapse": None, "premium_type": "single"},
        {"contract_boundary": 0},
        {"contract_boundary": 2.5, "investment_expenses": 0.003},
    ],
    ids=str,
)
def test_both_routes_match_the_plain_version(tmp_path, route, changes):
    rules, policies = SETTINGS | changes | {"route": route}, book(1, 40)
    assert_matches_plain(
        present_values, valuer(write(tmp_path, {"p": (rules, policies)})), rules, policies
    )


@settings(max_examples=25)
@given(
    seed=st.integers(0, 1000),
    level=st.floats(-0.02, 0.08),
    rates=st.lists(st.floats(-0.02, 0.05), min_size=1, max_size=6),
    count=st.integers(2, 20),
)
def test_the_routes_agree_over_mixed_guarantees_and_negative_rates(
    tmp_path_factory, seed, level, rates, count
):
    folder, scenarios = tmp_path_factory.mktemp("close"), SCENARIOS | {"seed": seed, "count": count}
    write(folder, {"p": (SETTINGS, book(seed, 30, rates))}, level, scenarios=scenarios)
    proxy, direct = valuer(folder).value(STRESSES), valuer(folder, DIRECT).value(STRESSES)
    # Rounding, on amounts of up to a million.
    assert proxy.values.best_estimates == pytest.approx(direct.values.best_estimates, abs=1e-7)
    assert proxy.outcome.by_scenario == pytest.approx(direct.outcome.by_scenario, abs=1e-6)
    assert proxy.outcome.lives == pytest.approx(direct.outcome.lives)
    for one, other in zip(proxy.outcome.cash_flows, direct.outcome.cash_flows, strict=True):
        assert one.amounts == pytest.approx(other.amounts, abs=1e-6)


def test_the_proxy_is_taken_wherever_it_is_exact_and_pays(tmp_path, monkeypatch):
    policies = [POLICY | {"policy_id": i, "guaranteed_rate": max(i, 9) / 10_000} for i in range(70)]
    policies = [
        p | {"death_benefit": "greater" if p["policy_id"] == 0 else "sum_plus_fund"}
        for p in policies
    ]
    direct, route = [], projection.policy_by_policy
    monkeypatch.setattr(
        projection, "policy_by_policy", lambda *a: direct.append(len(a[0].lives)) or route(*a)
    )
    valuer(write(tmp_path, {"p": (SETTINGS, policies)})).value()
    assert sum(direct) == 2 * (1 + 61 - 50)  # each as it is, and as paid-up


def test_a_fault_in_one_route_fails_the_control(tmp_path, monkeypatch):
    route = projection.by_proxy
    monkeypatch.setattr(
        projection,
        "by_proxy",
        lambda r, t, *rest: route(
            r, t._replace(investment_expenses=t.investment_expenses + 1e-5), *rest
        ),
    )
    results = value(write(tmp_path, {"p": (SETTINGS, [POLICY])})).results
    assert failed(results) == ["p: the proxy agrees with the policy-by-policy route"]


def test_values_move_smoothly_over_four_quarters(tmp_path):
    """Without exits, each quarter's value is the last one's with interest, less what fell due."""
    quiet = SETTINGS | {"lapse": [0], "mortality_factor": [0], "dynamic_lapse": None}
    quiet["expenses"] = quiet["expenses"] | {"inflation": 0}
    fund, values = 3000, []
    for months in range(30, 43, 3):
        policy = POLICY | {"duration_months": months, "fund_value": fund}
        folder = write(tmp_path / str(months), {"p": (quiet, [policy])}, 0.04, scenarios=None)
        values.append(value(folder).results.portfolios["p"].best_estimate)
        saved = 1000 - 30 - 20 - 10_000 * q("M", 43) / 1.02
        fund = (fund + saved * (months == 36)) * 1.035**0.25
    due = np.array([0, 0, 20 + 50 + 10 - 1000, 0])
    assert values[1:] == pytest.approx((values[:-1] - due) * 1.04**0.25, rel=1e-12)


def test_with_exits_no_month_makes_a_jump_but_the_premium(tmp_path):
    """At a fixed fund, neighbouring durations differ by about a month's margin and lapse fees."""
    policies = [
        POLICY | {"policy_id": months, "duration_months": months} for months in range(37, 62)
    ]
    values = value(
        write(tmp_path, {"p": (SETTINGS | {"dynamic_lapse": None}, policies)}, scenarios=None)
    )
    steps = values.policies["best_estimate"].diff()[1:].to_numpy()
    assert (
        np.abs(np.diff(np.delete(steps, [11, 23]))).max()
        < 0.001 * values.policies["best_estimate"].min()
    )


def test_the_time_value_of_a_guarantee_is_a_floorlets_price(tmp_path):
    """Only the second year's rate is random, and the guarantee is at the money: Bachelier."""
    bare = {
        "product": "universal_life",
        "premium_type": "single",
        "lapse": 0,
        "mortality_factor": 0,
    }
    bare |= {"investment_margin": 0, "expenses": {"maintenance": 0}}
    policy = POLICY | {"term_years": 5, "sum_assured": 0, "fund_value": 1e6}
    model = {"mean_reversion": 0.0, "volatility": 0.01}
    many = {"model": "hull_white", "count": 4000, "hull_white": model}
    folder = write(tmp_path, {"p": (bare, [policy])}, scenarios=many)
    found = value(folder).results.portfolios["p"]
    assert abs(found.time_value - 1e6 * (2 * norm.cdf(0.005) - 1)) < 4 * found.standard_error < 50
    assert found.convergence.scenarios[-1] == 4000
    assert found.convergence.means[-1] == pytest.approx(found.best_estimate)
    alone = value(write(tmp_path, {"p": (bare, [policy])}, scenarios=None)).results
    assert (alone.portfolios["p"].time_value, alone.portfolios["p"].best_estimate) == (
        0,
        pytest.approx(1e6),
    )
    assert [finding.subject for finding in alone.findings] == ["guarantees carry no time value"]


def test_mass_lapse_is_selected_policy_by_policy(tmp_path):
    policies = [policy | {"sum_assured": 500} for policy in book(3, 30)]
    folder = write(tmp_path, {"p": (SETTINGS, policies)})
    changes = "portfolio.p.charges.yearly_on_premium=0.2", "portfolio.p.paid_up_right=false"
    valued = value(folder, *changes).policies
    strain = 0.96 * valued["fund_value"] - valued["best_estimate"]
    assert strain.min() < 0 < strain.max()
    assert valued["loss_lapse_mass"].tolist() == pytest.approx(
        (0.4 * strain.clip(lower=0)).tolist()
    )


def test_threads_change_nothing(tmp_path):
    folder = write(tmp_path, {"p": (SETTINGS, book(2, 21_000))})
    one, two = (valuer(folder, threads=threads).value() for threads in (1, 2))
    assert np.array_equal(one.outcome.by_scenario, two.outcome.by_scenario)
    assert np.array_equal(one.values.best_estimates, two.values.best_estimates)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration_months": 120}, "column duration_months: the policy has matured"),
        ({"duration_months": 3, "duration_years": 3}, "must agree with duration_years"),
        ({"guaranteed_rate": 2}, "rates are decimals"),
        ({"age_at_entry": 115}, "aged 121"),
        ({"death_benefit": "max"}, "none of sum_plus_fund, greater"),
    ],
)
def test_impossible_rows_are_refused(tmp_path, changes, message):
    (fault,) = faults(write(tmp_path, {"p": (SETTINGS, [POLICY | changes])}))
    assert fault.startswith("p.csv, row 2, policy A")
    assert message in fault


def test_scenarios_that_do_not_cover_the_policies_are_refused(tmp_path):
    short = {"set": "scenario,year,rate\n1,1,0.02\n"}
    (fault,) = faults(
        write(tmp_path, {"p": (SETTINGS, [POLICY])}, tables=short, scenarios={"file": "set.csv"})
    )
    assert "7 years, where it has 1; zero rates up to a column zero_5" in fault


@pytest.mark.parametrize(("benefit", "paid"), [("sum_plus_fund", 13_000), ("greater", 10_000)])
def test_capital_at_risk_follows_the_kind_of_death_benefit(tmp_path, benefit, paid):
    folder = write(tmp_path, {"p": (SETTINGS, [POLICY | {"death_benefit": benefit, "count": 2}])})
    found = value(folder).results.portfolios["p"]
    assert found.capital_at_risk == pytest.approx(2 * paid - found.best_estimate)
