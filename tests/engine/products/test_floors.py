from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from lidstone.engine.assets.positions import AssetClass
from lidstone.engine.basis.shift import Option
from lidstone.engine.market.scenarios.batches import standard_error
from lidstone.engine.products.unit_linked.floors import FLOORS
from tests.engine.products.savers import (
    SCENARIOS,
    STRESSES,
    assert_matches_plain,
    valuer,
    write,
)
from tests.engine.products.test_unit_linked import EARLIER, FREE, POLICY, RIGHTS, SETTINGS, book
from tests.folders import failed, faults, value
from tests.plain.floors import present_values

STILL = SCENARIOS | {
    "count": 10_240,
    "draws": "sobol",
    "years": 11,
    "hull_white": {"mean_reversion": 0.05, "volatility": 0},
}
PUT = POLICY | dict.fromkeys(RIGHTS, False) | {"premium": 0, "equity_share": 1, "payout_years": 0}


def floored_book(size):
    random = np.random.default_rng(2)
    return [
        policy
        | {
            name: policy["fund_value"] * float(random.choice([0, 1.1, 1.6]))
            for name in ("death_guarantee", "maturity_guarantee")
        }
        | {"roll_up": float(random.choice([0, 0.02]))}
        for policy in book(3, size)
    ]


@pytest.mark.parametrize(
    "changes",
    [
        {"paid_up_floors": "pro_rata"},
        EARLIER | {"contract_boundary": 2.5, "paid_up_floors": "pro_rata"},
        {"contract_boundary": 2.5},
        {"premium_type": "single"},
    ],
    ids=["pro rata", "earlier", "kept", "single"],
)
def test_floors_match_the_plain_version(tmp_path, changes):
    rules, policies = SETTINGS | changes | {"route": "policy_by_policy"}, floored_book(24)
    folder = write(tmp_path, {"p": (rules, policies)}, scenarios=SCENARIOS | {"count": 3})
    assert_matches_plain(present_values, valuer(folder), rules, policies)


def test_on_either_route_floors_add_the_same_and_leave_other_policies_alone(tmp_path):
    policies, added = floored_book(40), []
    bare = [each | {"death_guarantee": None, "maturity_guarantee": 0} for each in policies]
    for route in ("proxy", "policy_by_policy"):
        with_floors, without = (
            valuer(write(tmp_path, {"p": (SETTINGS | {"route": route}, rows)})).value(2 * STRESSES)
            for rows in (policies, bare)
        )
        added.append(with_floors.values.best_estimates - without.values.best_estimates)
        assert FLOORS not in without.values.figures
    assert added[0] == pytest.approx(added[1], abs=1e-8)
    free = {p["policy_id"] for p in policies if not p["death_guarantee"] + p["maturity_guarantee"]}
    untouched = np.isin(valuer(tmp_path).policies.ids.to_pylist(), list(free))
    assert (untouched.any(), added[0][:, untouched].any(), added[0].any()) == (True, False, True)


@pytest.mark.parametrize(("fund", "expected"), [(500_000, 3063.10405033), (400_000, 49098.5605972)])
def test_a_maturity_floor_is_lifelibs_black_scholes_put(tmp_path, fund, expected):
    """The figures are those of `formula_option_put` in lifelib's CashValue_ME_EX2."""
    rules = FREE | {"mortality_factor": 0, "fees": {"on_fund": 1 - np.exp(-0.01)}}
    policy = PUT | {"duration_months": 120, "fund_value": fund, "maturity_guarantee": 500_000}
    scenarios = STILL | {"equity_volatility": 0.03}
    ours = valuer(write(tmp_path, {"p": (rules, [policy])}, np.expm1(0.02), scenarios=scenarios))
    found = ours.value()
    error = standard_error(found.outcome.by_scenario, ours.economy.simulated.batch)
    assert abs(found.values.figures[FLOORS][0] - expected) < 4 * error < 0.02 * expected


def test_a_broken_year_has_its_time_value_and_a_fall_in_equity_raises_the_floor(tmp_path):
    months = np.array([1, 6, 11, 12, 18, 66])
    policies = [
        PUT | {"policy_id": f"{m:02}", "duration_months": 240 - m, "maturity_guarantee": 50_000}
        for m in months
    ]
    ours = valuer(
        write(tmp_path, {"p": (FREE | {"mortality_factor": 0}, policies)}, scenarios=STILL)
    )
    years = (240 - ours.policies["duration_months"]) / 12
    for level in (1, 0.61):
        shocked = replace(
            ours.economy,
            market=None,
            shock=lambda held, level=level: np.where(held.of(AssetClass.EQUITY), level, 1),
        )
        strike, spread = 1.02**-years, 0.2 * np.sqrt(years)
        d = np.log(level / strike) / spread + spread / 2
        black = 50_000 * (strike * ndtr(spread - d) - level * ndtr(-d))
        found = replace(ours, economy=shocked).value().values.figures[FLOORS]
        assert found == pytest.approx(black, rel=0.01)  # a part of a year is not quite lognormal


def test_becoming_paid_up_today_keeps_or_cuts_the_floor(tmp_path):
    """With 4 of 20 premiums paid, a fifth of the floor is left."""
    policy = POLICY | {"maturity_guarantee": 300_000, "death_guarantee": 300_000}
    for rule, left in (("kept", 300_000), ("pro_rata", 60_000)):
        stopped = policy | {"policy_id": "B", "premium": 0, "maturity_guarantee": left}
        rows = [each | {"death_guarantee": 0} for each in (policy, stopped)]
        found = valuer(write(tmp_path, {"p": (SETTINGS | {"paid_up_floors": rule}, rows)})).value()
        assert found.values.exit_values[Option.PAID_UP][0] == pytest.approx(
            found.values.best_estimates[0, 1], rel=1e-12
        )


def test_a_close_reports_the_floors(tmp_path):
    policy = POLICY | {"death_guarantee": 90_000, "maturity_guarantee": 80_000}
    folder = write(tmp_path, {"p": (SETTINGS, [policy])}, scenarios=SCENARIOS | {"count": 200})
    results = value(folder).results
    ours = results.portfolios["p"]
    assert failed(results) == []
    assert "p: floors outlast the premiums" in [each.subject for each in results.findings]
    assert 0 < ours.standard_error < ours.time_value < ours.figures["floors"].amount
    assert ours.capital_at_risk == pytest.approx(90_000 - ours.best_estimate)
    certain = value(write(tmp_path, {"p": (SETTINGS, [policy])}, scenarios=None)).results
    assert "guarantees carry no time value" in [each.subject for each in certain.findings]
    assert ours.best_estimate - certain.portfolios["p"].best_estimate == pytest.approx(
        ours.time_value
    )
    (fault,) = faults(write(tmp_path, {"p": (SETTINGS, [policy | {"roll_up": 2}])}))
    assert "policy A, column roll_up" in fault
