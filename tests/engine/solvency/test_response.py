"""How unit-linked business, funds and supplied items respond to the stresses."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.example.savings import unit_linked
from tests.engine.products import savers
from tests.engine.products.with_profit import funds
from tests.engine.solvency.closes import (
    CAPITAL,
    CASH,
    exactly,
    fund,
    supplied,
    table,
    with_capital,
    with_term,
)
from tests.folders import COMPANY, HEADER, POLICIES, failed, faults, flat_curve, value, write_close


def linked(folder, fee, more=(), **tables):
    policies = unit_linked(40, np.random.default_rng(0)).tables["unit_linked.csv"]
    policies = policies.drop(columns=["death_guarantee", "maturity_guarantee", "roll_up"])
    policies = policies.assign(premium=0, equity_share=0.6, fund_value=1000)
    settings = {
        "product": "unit_linked",
        "premium_type": "single",
        "contract_boundary": 1,
        "bond_fund_years": 6,
        "fees": {"on_fund": fee},
        "expenses": {"maintenance": 0},
        "look_through": {
            "equity_type": "type_2",
            "currencies": {"USD": 0.5},
            "issuer_kind": "corporate",
            "credit_quality": 3,
        },
    }
    sections = {"capital": CAPITAL, "assets": {"file": "assets.csv"}, "scenarios": None}
    portfolios, tables = {"p": (settings | dict(more), policies)}, {"assets": table(CASH), **tables}
    return value(savers.write(folder, portfolios, tables=tables, **sections)).results


def test_without_fees_the_policyholders_bear_all_market_risk(tmp_path):
    results = linked(tmp_path, 0)
    losses = [each.gross_loss for each in results.solvency.stresses.values()]
    assert losses == pytest.approx(np.zeros(len(losses)), abs=1e-7)
    assert results.solvency.balance_sheet.assets["unit_linked"] == pytest.approx(40_000)


def test_the_value_of_fees_falls_with_the_funds(tmp_path):
    results = linked(tmp_path, 0.01)
    fees, market = 40_000 - results.portfolios["p"].best_estimate, results.scr.market
    assert fees > 1000
    assert market.equity == pytest.approx(fees * 0.6 * 0.51)
    assert market.currency == pytest.approx(fees * 0.6 * 0.5 * 0.25)
    assert market.spread == pytest.approx(fees * 0.4 * (0.125 + 0.015))
    assert results.scr.market.concentration == 0


def test_gross_holds_the_fdb_and_net_reruns_the_fund(tmp_path):
    # The stress is what a close would give if property had fallen, as long as no rule aims at
    # today's allocation.
    loose = {"allocation_band": 10.0}
    base = value(fund(tmp_path / "a", False, **loose)).results
    fallen = [a | {"market_value": 37.5e3} if a["class"] == "property" else a for a in funds.ASSETS]
    before, after = (
        base.funds["f"],
        value(fund(tmp_path / "b", False, fallen, **loose)).results.funds["f"],
    )
    gross = 12.5e3 + after.guaranteed - before.guaranteed
    assert base.scr.market.property == pytest.approx(gross, rel=1e-3)  # negative cash still trades
    net = gross + after.discretionary - before.discretionary
    assert base.scr.net.market.property == pytest.approx(net, rel=1e-3)
    assert net < 0.9 * gross


def test_a_surplus_fund_moves_from_the_best_estimate_to_own_funds(tmp_path):
    inside, outside = (value(fund(tmp_path / str(own), own)) for own in (False, True))
    one, other = inside.results, outside.results
    assert one.funds["f"].discretionary > 15_000
    for key in ("best_estimate", "discretionary"):
        gap = getattr(one.technical_provisions, key) - getattr(other.technical_provisions, key)
        assert gap == pytest.approx(15_000)
    assert outside.policies["surplus_fund"].sum() == pytest.approx(-15_000)
    assert [r.own_funds.items["surplus_funds"].unrestricted for r in (one, other)] == [0, 15_000]
    assert failed(one) == failed(other) == []


def test_only_what_it_finances_is_own_funds(tmp_path):
    results = value(
        fund(tmp_path, True, surplus_fund=150_000, policyholder_share=0.05, largest_release=0)
    ).results
    assert results.funds["f"].surplus_in_own_funds == results.funds["f"].discretionary < 150_000
    assert results.technical_provisions.discretionary == pytest.approx(0, abs=1e-6)
    assert results.scr.lac_tp == pytest.approx(0, abs=1e-6)


def test_the_surplus_fund_must_be_placed(tmp_path):
    assert "fund.f.surplus_fund_is_own_funds: is missing" in faults(fund(tmp_path, None))[0]


def test_the_profit_in_a_term_premium_is_all_its_value(tmp_path):
    results = value(with_term(tmp_path, policies=POLICIES.replace("90\n", "9000\n"))).results
    profit = results.own_funds.expected_profit_in_future_premiums
    assert profit == pytest.approx(-results.portfolios["term"].best_estimate)
    assert profit > 0


def test_a_paid_up_endowment_keeps_its_reserve(tmp_path):
    from lidstone.engine.api import load_close

    portfolio = load_close(fund(tmp_path, False)).portfolios["p"]
    product, paid_up = portfolio.product, portfolio.product.paid_up(portfolio.policies)
    assert product.provisions(paid_up) == pytest.approx(product.provisions(portfolio.policies))
    assert not paid_up["premium"].any()


STRESSES = ("interest_up", "interest_down", "equity", "property", "spread")
SHARES = CASH | {"asset_id": "E", "class": "equity", "market_value": 1000, "equity_type": "type_1"}
PUT = SHARES | {"asset_id": "D", "class": "derivative", "market_value": 20, "issuer": "Dealer"}
PUT_VALUES = {f"value_{stress}": 20 for stress in STRESSES} | {"value_equity": 320}


def test_a_derivative_hedges_and_is_a_counterparty(tmp_path):
    bare, hedged = (
        value(with_term(tmp_path / str(len(a)), *a)).results
        for a in ([SHARES], [SHARES, PUT | PUT_VALUES])
    )
    assert (bare.scr.market.equity, hedged.scr.market.equity) == pytest.approx((410, 110))
    mitigation = bare.scr.market.total - hedged.scr.market.total
    assert hedged.solvency.default.exposures[-1].loss_given_default == pytest.approx(
        0.9 * (20 + mitigation)
    )
    assert hedged.solvency.supplied == ["asset D"]


def test_an_external_asset_with_a_bonds_cash_flows_is_stressed_like_it(tmp_path):
    held = CASH | {"asset_id": "B", "market_value": 980, "issuer_kind": "corporate"}
    bond = held | {"class": "bond", "nominal": 1000, "coupon": 0.03, "maturity_years": 2.5}
    flows = "asset_id,years,amount\nB,0.5,30\nB,2.5,1030\nB,1.5,30\n"
    external = with_term(
        tmp_path / "e", held | {"class": "external"}, more="assets.cash_flows = 'f.csv'\n", f=flows
    )
    one, other = (
        value(each).results.scr.market for each in (with_term(tmp_path / "b", bond), external)
    )
    assert other.model_dump() == pytest.approx(one.model_dump())
    assert one.spread > 0


@pytest.mark.parametrize(
    ("asset", "message"),
    [
        (PUT, "column value_interest_up: is missing: Lidstone does not value the classes"),
        (PUT | PUT_VALUES | {"currency": "usd"}, "column value_currency_up: is missing"),
        (SHARES | {"class": "structured_note"}, "a structured note is not covered"),
        (SHARES | {"equity_type": None}, "column equity_type: is needed"),
        (SHARES | {"credit_quality": None}, "column credit_quality: is needed"),
        (SHARES | {"value_equity": 1}, "would have no effect"),
    ],
)
def test_an_asset_is_refused_and_never_valued_at_zero(tmp_path, asset, message):
    assert message in faults(with_term(tmp_path, asset))[0]


def test_an_external_portfolio_must_supply_every_stress(tmp_path):
    section = """portfolio.x = { product = "external", policies = "x.csv", supplies = "values", \
line_of_business = "other_life", capital_at_risk = 0, unaffected = ["revision"] }"""
    folder = write_close(
        tmp_path, COMPANY + section, x="item_id,best_estimate,run_off_years,mortality\nA,1,1,1\n"
    )
    missing = [fault.split("column ")[1].split(":")[0] for fault in faults(folder)]
    assert len(missing) == 13
    assert {"longevity", "lapse_mass", "interest_down"} <= set(missing)


def test_a_supplied_gain_offsets_no_loss(tmp_path):
    section, rows = supplied({"mortality": 0.9e6})
    alone = value(with_term(tmp_path / "a")).results
    both = value(with_term(tmp_path / "b", more=section, x=rows)).results
    assert both.scr.life.mortality == alone.scr.life.mortality > 0
    assert "x: supplied gains are not counted" in [each.subject for each in both.findings]


def test_level_overhead_runs_as_long_as_supplied_business(tmp_path):
    section, rows = supplied({})
    folder = with_term(tmp_path, more=section + "overhead.annual_cost = 12\n", x=rows)
    annuity = (1 - 1.03**-40) / (1 - 1.03 ** (-1 / 12))
    assert value(folder).policies["overhead"].sum() == pytest.approx(annuity)


def test_a_manual_adjustment_leaves_the_run_off_of_the_risks_alone(tmp_path):
    entry = {"item": "best_estimate", "portfolio": "term", "amount": 500, "reason": "Late claims"}
    folder = with_term(tmp_path, policies=POLICIES.replace("90\n", "9000\n"))  # no provisions
    plain, adjusted = (
        value(folder, *more).results.solvency.risk_margin.total
        for more in ([], [f"adjustment=[{savers.toml(entry)}]"])
    )
    assert adjusted == pytest.approx(plain)


def test_contracts_that_start_next_month_have_the_risk_margin_of_those_in_force(tmp_path):
    def margin(months):
        policies = f"{HEADER}A,M,40,10,0,1,1e5,400\nB,M,40,10,{months},900,1e5,400\n"
        return value(with_term(tmp_path, policies=policies)).results.solvency.risk_margin.total

    assert margin(-1) == pytest.approx(margin(0), rel=0.05)  # one month in 120, and its costs


def test_the_expense_stress_raises_a_funds_investment_expenses(tmp_path):
    without, base = (value(fund(tmp_path, False, investment_expenses=rate)) for rate in (0, 0.01))
    gross = base.results.scr.life.expense - without.results.scr.life.expense
    # The rest of the stress meets dynamic lapses at other bonus rates.
    assert gross == pytest.approx(0.1 * base.policies["expenses_investment"].sum(), rel=0.02)


def test_overhead_ends_with_the_last_part_of_a_unit_linked_policy(tmp_path):
    policies = unit_linked(1, np.random.default_rng(0)).tables["unit_linked.csv"]
    policies = policies.assign(term_years=10, duration_months=96, payout_years=1)
    settings = {"product": "unit_linked", "premium_type": "single", "contract_boundary": 1}
    settings |= {"bond_fund_years": 6, "fees": {}, "expenses": {"maintenance": 0}}
    sections = {"overhead": {"annual_cost": 12}, "scenarios": None}
    flows = value(savers.write(tmp_path, {"p": (settings, policies)}, **sections)).cash_flows
    assert flows["amount"][flows["line"] == "overhead"].sum() == 24


def test_bonuses_that_are_all_own_funds_absorb_no_market_loss(tmp_path):
    folder = fund(tmp_path, True, surplus_fund=150_000, policyholder_share=0.05, largest_release=0)
    scr = value(folder).results.scr
    risks = {
        "interest",
        "equity",
        "property",
        "spread",
    }  # whose gross loss has the guarantees' rise
    assert scr.net.market.model_dump(include=risks) == exactly(scr.market.model_dump(include=risks))


def test_a_funds_gross_concentration_charge_is_the_formula(tmp_path):
    """One name of step 3 has 521,000 of the 571,000 in scope. The building is below its limit."""
    scr = value(fund(tmp_path, False)).results.scr
    assert scr.market.concentration == exactly(0.27 * (521_000 - 0.015 * 571_000))
    assert scr.net.market.concentration < scr.market.concentration


def test_a_reinsurers_mitigation_is_measured_on_the_gross_life_module(tmp_path):
    cover = {"product": "term", "lapse": 0.05, "expenses": {"maintenance": 24}}
    rows = pd.read_csv(StringIO(POLICIES))
    folder = fund(tmp_path, False, portfolios=funds.PORTFOLIOS | {"t": (cover, rows)})
    treaty = ["reinsurer.re.credit_quality=2", "portfolio.t.reinsurance={reinsurer='re',share=0.5}"]
    bare, ceded = (value(folder, *each).results for each in ([], treaty))
    assert ceded.scr.net.life.total != exactly(ceded.scr.life.total)
    mitigation = ceded.solvency.default.exposures[0].mitigation
    assert mitigation == exactly(bare.scr.life.total - ceded.scr.life.total)
    assert mitigation > 0


def test_overhead_is_discounted_on_the_shocked_curve(tmp_path):
    """Rates of 0 rise to 1% at every maturity."""
    section, rows = supplied({}, years=10)
    cost, curve = "overhead.annual_cost = 1200\n", flat_curve(0)
    results = value(with_capital(tmp_path, section, cost, x=rows, curve=curve)).results
    annuity = (1 - 1.01**-10) / (1 - 1.01 ** (-1 / 12))
    assert results.solvency.stresses["interest_up"].gross_loss == exactly(100 * (annuity - 120))


def test_an_unknown_stress_is_one_fault_that_lists_all_the_known_ones(tmp_path):
    section, rows = supplied({}, unaffected=["equity"])
    (fault,) = faults(with_capital(tmp_path, section, x=rows))
    assert all(name in fault for name in ("'mortality'", "'medical_up'", "'equity_type_1'"))
