"""The matrix route against the plain fund, which runs every policy and position by itself."""

import numpy as np
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.basis.life_risks import LifeRisk, shift_for
from lidstone.engine.basis.shift import Option
from lidstone.engine.close.plan import base_economy
from lidstone.engine.products.with_profit.fund import assets_kernel, kernel, run
from lidstone.engine.products.with_profit.fund.base_run import base_obligations
from lidstone.engine.products.with_profit.fund.layout import BONDS, INCOME_RATE, NOMINAL, FundItem
from lidstone.engine.valuation import fund_unit
from tests.engine.products.savers import plain_scenarios, plain_stress, q
from tests.engine.products.with_profit import funds
from tests.engine.products.with_profit.funds import ASSETS, ENDOWMENTS, FUND, PORTFOLIOS, asset
from tests.folders import failed, faults, value
from tests.plain.fund import project

# Of MV₀: the two differ only in the order of their sums.
ROUNDING = 1e-10
RULES = {
    *("bought_bond", "sold", "no_rebalancing", "negative_cash", "write_down"),
    *("rule_3", "rule_4", "case_1", "case_2", "release"),
}
FUNDS = {
    "strict": FUND,
    "amortised": FUND | {"bond_valuation": "amortised_cost", "allocation_band": 5},
    "static": FUND | {"dynamic_lapse": None, "target_years": 0, "surplus_fund": 300_000},
}


def plain_runs(folder, fund=FUND, changes=lambda policy: {}):
    economy = base_economy(load_close(folder))[0]
    portfolios = [(s, [p | changes(p) for p in rows]) for s, rows in PORTFOLIOS.values()]
    discount = economy.curve.discount(np.arange(60)).tolist()
    return [project(portfolios, ASSETS, fund, q, s, discount) for s in plain_scenarios(economy)]


def test_every_scenario_matches_the_plain_fund_while_every_rule_fires(tmp_path):
    fired = set()
    for name, settings in FUNDS.items():
        close = load_close(folder := funds.write(tmp_path / name, settings))
        fund, plain = close.funds["f"], plain_runs(folder, settings)
        ours = run.run_fund(fund, base_obligations(fund), base_economy(close)[0], keep_record=True)
        figures = vars(ours.values) | {
            "term_ii": 0.2 * ours.values.penalties,
            "term_iii": 0.2 * ours.values.interest,
        }
        shared = figures.keys() & plain[0].keys()
        assert len(shared) == 9
        for key in shared:
            expected = [each[key] for each in plain]
            assert figures[key] == pytest.approx(expected, abs=ROUNDING * ours.market_value), key
        rates = np.array([each["declared_rates"] for each in plain])
        assert pytest.approx(rates, rel=1e-8, abs=1e-10) == ours.record[FundItem.RATE, 1:].T
        fired |= set().union(*(each["fired"] for each in plain))
    assert fired == RULES


def test_each_policy_gets_its_own_bonuses(tmp_path):
    folder = funds.write(tmp_path, fund := FUND | {"investment_expenses": 0})
    valuation, plain = value(folder), plain_runs(folder, fund)
    assert len(valuation.policies) == 14
    for policy in valuation.policies.itertuples():
        guaranteed, bonuses = np.mean([each["by_policy"][policy.policy_id] for each in plain], 0)
        assert policy.discretionary == pytest.approx(bonuses, abs=1e-6)  # 2e-12 of MV₀
        assert policy.best_estimate == pytest.approx(guaranteed + bonuses, abs=1e-6)


@pytest.mark.parametrize("risk", ["expense", "mortality", "lapse_up", "lapse_down", "lapse_mass"])
def test_a_net_charge_is_the_plain_fund_run_again_with_the_policies_hit(
    tmp_path, monkeypatch, risk
):
    surrender_only = {n: (s | {"paid_up_right": False}, p) for n, (s, p) in PORTFOLIOS.items()}
    folder = funds.write(tmp_path, portfolios=surrender_only)
    # A gross gain is stored as no loss, which would hide the policies that were picked.
    monkeypatch.setattr(fund_unit, "_without_gains", lambda stressed, _: stressed)
    valuation, rules = value(folder), load_close(folder).rules
    hit = set(valuation.policies.query(f"loss_{risk} != 0")["policy_id"])
    if risk == "lapse_mass":
        shock = {"mass_lapse": 0.4}
    else:
        shock = {"stress": plain_stress(shift_for(LifeRisk(risk), rules, [Option.SURRENDER]))}
    dearer = {"investment_expenses": 1.1 * FUND["investment_expenses"]} if risk == "expense" else {}
    before, after = (
        np.mean([r["guaranteed"] + r["discretionary"] for r in plain_runs(folder, *case)])
        for case in ((FUND,), (FUND | dearer, lambda p: shock if p["policy_id"] in hit else {}))
    )
    assert hit
    assert getattr(valuation.results.scr.net.life, risk) == pytest.approx(
        max(after - before, 0), abs=1e-6
    )


def test_results_are_the_same_to_the_bit_on_any_number_of_threads(tmp_path):
    folder = funds.write(tmp_path)
    one, four = (value(folder, "scenarios.count=300", threads=n).results for n in (1, 4))
    assert one == four


def test_on_the_forward_curve_nothing_leaks_although_bonds_trade_at_a_spread(tmp_path):
    results = value(funds.write(tmp_path, scenarios=None)).results
    assert failed(results) == []
    assert abs(results.funds["f"].leakage) < ROUNDING * results.funds["f"].market_value


def plant_once(monkeypatch, fault):
    """The kernel's outer loops run as Python, so that a fault can be planted in what they call."""
    earn, calls = assets_kernel.earn, []

    def faulty(holdings, start, rules, paths, block, t, record):
        earn(holdings, start, rules, paths, block, t, record)
        calls.append(None)
        if len(calls) == 3:
            record[t, FundItem.BOOK_RETURN, 0] -= fault(holdings)

    monkeypatch.setattr(run, "run_off", kernel.run_off.py_func)
    monkeypatch.setattr(assets_kernel, "earn", faulty)


def test_one_lost_coupon_in_one_scenario_fails_the_exact_control_alone(tmp_path, monkeypatch):
    def lose_a_coupon(holdings):
        bonds = holdings.lots[BONDS, : holdings.counts[BONDS], :, 0]
        coupon = max(bonds[:, INCOME_RATE] * bonds[:, NOMINAL])
        holdings.cash[0, 0] -= coupon
        return coupon

    plant_once(monkeypatch, lose_a_coupon)
    assert failed(value(funds.write(tmp_path)).results) == ["fund f: no scenario leaks"]


def test_income_that_is_not_booked_unbalances_the_books(tmp_path, monkeypatch):
    plant_once(monkeypatch, lambda holdings: 1.0)
    names = failed(value(funds.write(tmp_path)).results)
    assert {"fund f: the books balance", "fund f: the FDB follows from its identity"} <= set(names)


def test_equity_that_earns_too_much_shows_as_mean_leakage(tmp_path, monkeypatch):
    paths = run._paths

    def drifting(*arguments):
        honest = paths(*arguments)
        return honest._replace(growth=1.02 * honest.growth)

    monkeypatch.setattr(run, "_paths", drifting)
    results = value(funds.write(tmp_path), "scenarios.count=2000").results
    assert failed(results) == ["fund f: mean leakage is within Monte Carlo error"]


def test_policies_valued_at_other_rates_than_declared_do_not_add_up(tmp_path, monkeypatch):
    from lidstone.engine.products.with_profit.fund import base_run as fund

    declared = fund.Declarations
    monkeypatch.setattr(fund, "Declarations", lambda rates, *rest: declared(rates + 1e-6, *rest))
    names = failed(value(funds.write(tmp_path)).results)
    assert names == ["fund f: the policies' values add up to the fund's"]


def test_reserves_of_another_tariff_fail_their_control(tmp_path):
    results = value(funds.write(tmp_path), "portfolio.p.reserve_tolerance=0.01").results
    assert failed(results) == ["p: computed reserves agree with those supplied"]


def test_static_lapses_and_a_gap_in_the_books_are_findings(tmp_path):
    results = value(funds.write(tmp_path, FUNDS["static"])).results
    subjects = {finding.subject for finding in results.findings}
    assert "fund f: lapses are static" in subjects
    assert "fund f: assets and provisions differ in the books" in subjects


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (asset("A", "cash", 1, 1), "column asset_id: repeats the id"),
        (asset("X", "cash", 1, 2), "column book_value: must equal the market value"),
        (asset("X", "bond", 1, 1, nominal=1, coupon=0), "column maturity_years: is needed"),
        (asset("X", "bond", 99, 1, nominal=1, coupon=0, maturity_years=1), "times the nominal"),
        (asset("X", "equity", 1, 1), "column income_yield: is needed"),
        (asset("X", "gold", 1, 1), "column class"),
        (asset("X", "cash", 1, 1) | {"holder": "g"}, "column holder"),
    ],
)
def test_a_faulty_position_is_refused_by_row_and_column(tmp_path, row, message):
    (fault,) = faults(funds.write(tmp_path, assets=[*ASSETS, row]))
    assert fault.startswith("assets.csv, row 9")
    assert message in fault


def test_funds_and_portfolios_must_name_each_other(tmp_path):
    portfolios = {"p": (ENDOWMENTS | {"fund": "g"}, PORTFOLIOS["p"][1])}
    found = "\n".join(faults(funds.write(tmp_path, portfolios=portfolios)))
    assert "there is no [fund.g]" in found
    assert "has no portfolio" in found
    (fault,) = faults(funds.write(tmp_path), "fund.f.tax_share=0.3")
    assert "add up to more than 1" in fault
