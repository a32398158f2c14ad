"""The rules that a fund may add to Kienbacher's, its findings, and its control variates."""

import numpy as np
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import base_economy
from lidstone.engine.market.scenarios.control_variates import ControlVariates
from lidstone.engine.products.with_profit.fund import run
from lidstone.engine.products.with_profit.fund.base_run import base_obligations
from lidstone.engine.products.with_profit.fund.layout import FundItem
from tests.engine.products.savers import plain_scenarios, q
from tests.engine.products.with_profit import funds
from tests.engine.products.with_profit.funds import ASSETS, FUND, MANAGED, PORTFOLIOS
from tests.folders import failed, faults, value
from tests.plain.fund import project

# Of MV₀: the two differ only in the order of their sums.
ROUNDING = 1e-10
MIXED = PORTFOLIOS | {"p": (PORTFOLIOS["p"][0] | {"bonus": "compound"}, PORTFOLIOS["p"][1])}


def recorded(folder, *overrides):
    close = load_close(folder, overrides)
    fund = close.funds["f"]
    return run.run_fund(fund, base_obligations(fund), base_economy(close)[0], keep_record=True)


def subjects(results):
    return {finding.subject.removeprefix("fund f: ") for finding in results.findings}


def test_every_rule_and_every_policy_match_the_plain_fund(tmp_path):
    folder = funds.write(tmp_path, fund := MANAGED | {"investment_expenses": 0}, portfolios=MIXED)
    economy = base_economy(load_close(folder))[0]
    discount = economy.curve.discount(np.arange(60)).tolist()
    plain = [
        project(MIXED.values(), ASSETS, fund, q, s, discount) for s in plain_scenarios(economy)
    ]
    assert {"cap", "time_limit", "rule_3"} <= set().union(*(each["fired"] for each in plain))

    ours, valuation = recorded(folder), value(folder)
    limit = ROUNDING * ours.market_value
    for key in ("guaranteed", "discretionary", "shareholders", "tax", "remainder"):
        assert getattr(ours.values, key) == pytest.approx([p[key] for p in plain], abs=limit), key
    for policy in valuation.policies.itertuples():
        guaranteed, bonuses = np.mean([each["by_policy"][policy.policy_id] for each in plain], 0)
        assert policy.discretionary == pytest.approx(bonuses, abs=limit)
        assert policy.best_estimate == pytest.approx(guaranteed + bonuses, abs=limit)
    assert failed(valuation.results) == []


def test_what_a_cap_holds_back_is_left_over_unless_a_terminal_bonus_pays_it(tmp_path):
    folder = funds.write(tmp_path, FUND | {"rate_cap": 0.02}, scenarios=None)
    capped = value(folder).results
    fund, free = capped.funds["f"], value(folder, "fund.f.rate_cap=0.5").results.funds["f"]
    assert max(fund.declared_rates[2][1:]) == pytest.approx(0.02)
    assert fund.cap.changes["remainder"] > -0.5 * fund.cap.changes["discretionary"] > 0
    assert fund.cap.changes["leakage"] == pytest.approx(0, abs=ROUNDING * fund.market_value)
    assert fund.discretionary < free.discretionary
    assert "part of the surplus fund is never paid" in subjects(capped)
    assert value(folder, "fund.f.terminal_bonus=1").results.funds["f"].remainder == pytest.approx(
        0, abs=ROUNDING * fund.market_value
    )


def test_a_small_loss_no_longer_switches_a_years_bonus_off(tmp_path):
    def first_declarations(*overrides):
        folder = funds.write(tmp_path, FUND | {"surplus_fund": 40_000}, scenarios=None)
        runs = [recorded(folder, f"fund.f.investment_expenses={x}", *overrides) for x in (0, 0.02)]
        return [each.record[FundItem.DECLARED, 2, 0] for each in runs]

    before, after = first_declarations()
    assert before > 0 == after
    before, after = first_declarations("fund.f.realise_for_target=true")
    assert after > 0


def test_rates_far_from_the_forward_rate_are_a_finding_and_every_year_is_kept(tmp_path):
    subject = "the declared rate is far from the forward rate"
    folder = funds.write(tmp_path, FUND | {"surplus_fund": 300_000}, scenarios=None)
    results = value(folder).results
    assert subject in subjects(results)
    assert len(results.funds["f"].declared_rates[2]) == results.funds["f"].bounds.inputs.years
    assert subject not in subjects(value(folder, "fund.f.rate_cap=0.04").results)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("target_allocation={bonds=0.8,equity=0.1}", "adds up to 0.9"),
        ("gains_kept=0.1", "has no effect without gains_release"),
    ],
)
def test_rules_that_contradict_themselves_are_refused(tmp_path, override, message):
    (fault,) = faults(funds.write(tmp_path), f"fund.f.{override}")
    assert message in fault


def test_a_control_variate_gives_the_intercept_of_a_regression():
    random = np.random.default_rng(0)
    controls = ControlVariates(random.standard_normal((2, 50)))
    figure = 3 + controls.values[0] + random.standard_normal(50)
    intercept = np.linalg.lstsq(np.c_[np.ones(50), controls.values.T], figure)[0][0]
    assert controls.corrected(figure).mean() == pytest.approx(intercept, abs=1e-12)
    assert controls.weights() @ figure == pytest.approx(intercept, abs=1e-12)


def test_control_variates_lower_the_error_across_seeds_without_a_bias(tmp_path):
    folder = funds.write(tmp_path, MANAGED | {"control_variate": True})
    runs = [recorded(folder, "scenarios.count=200", f"scenarios.seed={n}") for n in range(12)]
    plain, corrected = np.array(
        [[r.plain.best_estimate.mean(), r.values.best_estimate.mean()] for r in runs]
    ).T
    assert corrected.std() < plain.std() / 2
    assert abs(corrected.mean() - plain.mean()) < 3 * (corrected - plain).std(ddof=1) / np.sqrt(12)


def test_corrected_policies_add_up_and_a_drift_still_shows_as_leakage(tmp_path, monkeypatch):
    folder = funds.write(tmp_path, MANAGED | {"control_variate": True}, portfolios=MIXED)
    assert "the control variate is not used" in subjects(value(folder).results)
    results = value(folder, "scenarios.count=200").results
    fund = results.funds["f"]
    assert failed(results) == []
    assert fund.leakage == pytest.approx(0, abs=ROUNDING * fund.market_value)
    assert fund.control_variate.corrected_error < fund.control_variate.plain_error

    paths = run._paths
    monkeypatch.setattr(run, "_paths", lambda *a: (p := paths(*a))._replace(growth=1.05 * p.growth))
    results = value(folder, "scenarios.count=500").results
    assert failed(results) == ["fund f: mean leakage is within Monte Carlo error"]
