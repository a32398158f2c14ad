from dataclasses import replace

import numpy as np
import pytest

from lidstone.engine.assets.positions import AssetClass
from lidstone.engine.market.curves.risk_free import RiskFree
from lidstone.engine.market.market import Market, MarketShift
from lidstone.engine.market.scenarios.batches import standard_error
from lidstone.engine.market.scenarios.paths import Index
from lidstone.engine.products.protocol import Economy
from lidstone.engine.products.unit_linked.projection import NON_UNIT, UNIT
from tests.engine.products.savers import (
    SCENARIOS,
    assert_matches_plain,
    plain_scenarios,
    q,
    valuer,
    write,
)
from tests.folders import failed, faults, value
from tests.plain.unit_linked import present_values

RIGHTS = (
    "may_transfer",
    "may_surrender",
    "may_stop_premiums",
    "may_change_term",
    "may_change_start",
)
SETTINGS = {
    "product": "unit_linked",
    "premium_type": "regular",
    "contract_boundary": "maturity",
    "mortality_factor": [0.5, 0.8],
    "death_factor": 1.05,
    "bond_fund_years": 6,
    "transfer": [0.05, 0.03],
    "surrender": [0.5, 0.04],
    "paid_up": [0.1],
    "payout_term": {"take_up": 0.2, "years": 4},
    "payout_start": {"take_up": 0.3, "years": 2},
    "transfer_fee": 0.01,
    "surrender_fee": 0.03,
    "investment_expenses": 0.0007,
    "commission": [0.2, 0.01],
    "fees": {"on_premium": 0.02, "fixed": 30, "on_fund": 0.009},
    "expenses": {"acquisition": 100, "maintenance": 40, "on_fund": 0.002, "inflation": 0.02},
}
FREE = SETTINGS | {
    "death_factor": 1,
    "investment_expenses": 0,
    "transfer_fee": 0,
    "surrender_fee": 0,
    "commission": [0],
    "fees": {"fixed": 0},
    "expenses": {"maintenance": 0},
}
POLICY = {
    "policy_id": "A",
    "sex": "F",
    "age_at_entry": 40,
    "term_years": 20,
    "duration_months": 42,
    "count": 1,
    "premium": 1000,
    "fund_value": 50_000,
    "equity_share": 0.5,
    "payout_years": 5,
    **dict.fromkeys(RIGHTS, True),
}
DIRECT = "portfolio.p.route=policy_by_policy"


def book(seed, size):
    random = np.random.default_rng(seed)

    def policy(i):
        term, parts = int(random.integers(1, 15)), int(random.choice([0, 1, 3, 8]))
        last = 12 * (term + max(parts, 1) - 1)
        return {
            "policy_id": f"P{i}",
            "sex": str(random.choice(["M", "F"])),
            "age_at_entry": int(random.integers(20, 70)),
            "term_years": term,
            "duration_months": int(
                random.choice([0, 12 * term, last, *random.integers(0, last, 5)])
            ),
            "count": float(random.choice([1, 2.5])),
            "premium": float(random.uniform(0, 3000)),
            "fund_value": float(random.uniform(2000, 40_000)),
            "equity_share": float(random.choice([0, 1, random.random()])),
            "payout_years": parts,
            **{right: bool(random.random() < 0.7) for right in RIGHTS},
        }

    return [policy(i) for i in range(size)]


EARLIER = {
    "payout_term": {"take_up": 0.2, "years": -3},
    "payout_start": {"take_up": 0.8, "years": -3},
}


@pytest.mark.parametrize("route", ["proxy", "policy_by_policy"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        EARLIER | {"contract_boundary": 1.5},
        {"premium_type": "single", "bond_fund_years": 1, "payout_term": None},
    ],
    ids=["later", "earlier", "single"],
)
def test_both_routes_match_the_plain_version(tmp_path, route, changes):
    """The exact means are the values on the forward curve."""
    rules, policies = SETTINGS | changes | {"route": route}, book(1, 50)
    scenarios = None if route == "proxy" else SCENARIOS
    ours = valuer(write(tmp_path, {"p": (rules, policies)}, scenarios=scenarios))
    assert_matches_plain(present_values, ours, rules, policies)


@pytest.mark.parametrize("months", [36, 42])
def test_without_fees_or_costs_a_policy_is_worth_its_fund(tmp_path, months):
    many = SCENARIOS | {"count": 8000, "draws": "sobol", "correlation": {"rate_equity": 0.3}}
    folder = write(tmp_path, {"p": (FREE, [POLICY | {"duration_months": months}])}, scenarios=many)
    assert valuer(folder).value().values.best_estimates[0] == pytest.approx([50_000], rel=1e-13)
    direct = valuer(folder, DIRECT)
    values = direct.value().outcome.by_scenario
    assert (
        abs(values.mean() - 50_000)
        < 4 * standard_error(values, direct.economy.simulated.batch)
        < 250
    )


def test_a_market_stress_moves_the_funds_and_the_fees(tmp_path):
    """With a fee on the fund alone, both parts are proportional to it."""
    rules = FREE | {"premium_type": "single", "fees": {"on_fund": 0.01}}
    base = valuer(write(tmp_path, {"p": (rules, [POLICY])}))
    curve, up = base.economy.curve, base.economy.curve.shifted(0.01)
    economies = {
        0.5 + 0.5 * 0.61: Economy(curve, shock=lambda held: 1 - 0.39 * held.of(AssetClass.EQUITY)),
        0.5 + 0.5 * (1.02 / 1.03) ** 6: Economy.of(
            Market(RiskFree(curve, curve, "")), MarketShift(up)
        ),
    }
    before = base.value().values.figures
    assert before[NON_UNIT][0] < -1000
    for factor, economy in economies.items():
        after = replace(base, economy=economy).value().values.figures
        assert [after[part][0] / before[part][0] for part in (UNIT, NON_UNIT)] == pytest.approx(
            [factor] * 2
        )


def test_mass_lapse_takes_the_worst_way_out(tmp_path):
    rights = [
        dict.fromkeys(RIGHTS, False) | dict.fromkeys(each, True)
        for each in (RIGHTS[:3], RIGHTS[1:2], RIGHTS[2:3], ())
    ]
    policies = [POLICY | each | {"policy_id": i} for i, each in enumerate(rights)]
    folder = write(tmp_path, {"p": (SETTINGS, policies)}, scenarios=None)
    valued = value(folder).policies
    (forward,) = plain_scenarios(valuer(folder).economy)
    paid_up = present_values(policies[2] | {"premium": 0}, SETTINGS, q, forward)["best_estimate"]
    exits = (valued["surrender_strain"] + valued["best_estimate"]).tolist()
    assert exits == pytest.approx([49_500, 48_500, paid_up, np.nan], nan_ok=True)


def test_scenarios_with_a_drift_fail_the_control(tmp_path):
    ours = valuer(
        write(
            tmp_path,
            {"p": (SETTINGS, [POLICY])},
            scenarios=SCENARIOS | {"count": 2000, "draws": "sobol"},
        )
    )
    sound = ours.economy.simulated
    drifting = {Index.EQUITY: sound.indices[Index.EQUITY] * 1.01 ** np.arange(41)[:, None]}
    for scenarios in (sound, replace(sound, indices=drifting)):
        (control,) = ours.product.cross_checks(
            ours.policies, replace(ours.economy, simulated=scenarios)
        )
        assert control.passed == (scenarios is sound)


def test_exhausted_funds_are_a_finding(tmp_path):
    results = value(
        write(tmp_path, {"p": (SETTINGS, [POLICY | {"premium": 0, "fund_value": 90}])})
    ).results
    assert ([f.subject for f in results.findings], failed(results)) == (
        ["p: fees exhaust some funds"],
        [],
    )


def test_bad_rows_and_unstated_terms_are_refused(tmp_path):
    (fault,) = faults(write(tmp_path, {"p": (SETTINGS, [POLICY | {"duration_months": 289}])}))
    assert "row 2, policy A, column duration_months: the policy's last part has been paid" in fault
    unstated = {key: each for key, each in POLICY.items() if key != "may_surrender"}
    (fault,) = faults(write(tmp_path, {"p": (SETTINGS, [unstated])}))
    assert "column may_surrender: is missing" in fault
    (fault,) = faults(write(tmp_path, {"p": (SETTINGS | {"contract_boundary": None}, [POLICY])}))
    assert "contract_boundary: is missing" in fault


def test_a_premium_that_is_due_on_the_contract_boundary_is_outside(tmp_path):
    rules = FREE | {"contract_boundary": 2, "mortality_factor": 0}
    policy = POLICY | dict.fromkeys(RIGHTS, False) | {"duration_months": 36}
    valued = value(write(tmp_path, {"p": (rules, [policy])}, scenarios=None))
    assert valued.results.present_values.premiums == pytest.approx(1000 + 1000 / 1.02)
