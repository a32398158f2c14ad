"""Every kind of instrument in a fund's projection, and the grouping of many positions."""

import numpy as np
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import base_economy
from lidstone.engine.products.with_profit.fund import account
from lidstone.engine.products.with_profit.fund.base_run import base_obligations
from lidstone.engine.products.with_profit.fund.run import run_fund
from tests.engine.products.savers import plain_scenarios, q
from tests.engine.products.with_profit import funds
from tests.engine.products.with_profit.funds import ASSETS, FUND, PORTFOLIOS, asset
from tests.engine.solvency import closes
from tests.folders import failed, value
from tests.plain.fund import project
from tests.plain.fund_instruments import Instruments, payoff, whole

ROUNDING = 1e-10  # of the market value: only the order of the sums differs


def debt(name, years, **terms):
    return asset(name, "bond", 41e3, 39e3, nominal=40e3, maturity_years=years, **terms)


def hedge(name, kind, worth, years, side, **terms):
    return asset(
        name, kind, worth, worth / 2, nominal=1e5, maturity_years=years, side=side, **terms
    )


DEBTS = [
    debt("H", 9.2, rate_type="floating", margin=0.006),
    debt("I", 14, rate_type="inflation", coupon=0.005),
    debt("J", 11.7, coupon=0.04, redemption="linear"),
    debt("K", 30, coupon=0.035, redemption="annuity"),
    debt("L", 6, rate_type="floating", margin=0.01, redemption="linear"),
]
HEDGES = [
    hedge("M", "swap", 4e3, 30, "receive", coupon=0.022),
    hedge("N", "swap", -1e3, 7, "pay", coupon=0.021),
    hedge("O", "swaption", 3e3, 4, "buy", coupon=0.02, swap_years=8, option_type="receiver"),
    hedge("P", "swaption", -2e3, 4, "sell", coupon=0.025, swap_years=5, option_type="payer"),
    hedge("Q", "equity_option", 6e3, 2, "buy", strike=0.9, option_type="put", income_yield=0.02),
    hedge("R", "fx_forward", 500, 2, "sell", currency="USD"),
]


def run_of(folder, *overrides):
    close = load_close(folder, overrides)
    fund, economy = close.funds["f"], base_economy(close)[0]
    return run_fund(fund, base_obligations(fund), economy, keep_record=True), economy


@pytest.mark.parametrize("booked", ["lower_of_cost_or_market", "amortised_cost"])
def test_every_scenario_matches_a_plain_fund_that_holds_each_kind(tmp_path, booked):
    settings, held = FUND | {"bond_valuation": booked}, [*ASSETS, *DEBTS, *HEDGES]
    ours, economy = run_of(funds.write(tmp_path, settings, held))
    scenarios, discount = (
        list(plain_scenarios(economy)),
        economy.curve.discount(np.arange(60)).tolist(),
    )

    def mean_payoff(option):
        end = whole(option["maturity_years"])
        return np.mean([payoff(option, each) * each["deflator"][end] for each in scenarios])

    held = [row | {"mean": mean_payoff(row)} if "option_type" in row else row for row in held]
    plain = [
        project(PORTFOLIOS.values(), held, settings, q, each, discount, Instruments)
        for each in scenarios
    ]
    for key in ("guaranteed", "discretionary", "shareholders", "tax", "cost_of_guarantees"):
        expected = pytest.approx([each[key] for each in plain], abs=ROUNDING * ours.market_value)
        assert getattr(ours.values, key) == expected, key


def test_on_the_forward_curve_no_instrument_leaks_in_the_base_or_in_a_stress(tmp_path):
    """Without leakage, what leaves the fund is its stressed market value."""
    perpetual = debt("S", None, coupon=0.05, redemption="perpetual")
    listed = asset("T", "external", 20e3, 20e3)
    rows = [*ASSETS, *DEBTS, *HEDGES, perpetual, listed, asset("U", "receivable", 900, 900)]
    rows = [
        each | closes.NAMED | {"issuer_kind": "corporate", "equity_type": "type_1"} for each in rows
    ]
    folder = funds.write(
        tmp_path,
        FUND | {"surplus_fund_is_own_funds": False},
        rows,
        tables={"flows": "asset_id,years,amount\nT,6.5,15000\nT,0.2,4000\nT,3,4000\n"},
        scenarios=None,
        capital=closes.CAPITAL,
    )
    close = load_close(folder, ["assets.cash_flows=flows.csv"])
    fund, economy = close.funds["f"], base_economy(close)[0]
    for shift in (economy.shift, *(stress.market for stress in close.market_stresses)):
        shifted = economy.of(close.market, shift)
        found = run_fund(fund, base_obligations(fund), shifted)
        worth = fund.share * (fund.positions.market_value + shifted.value_changes(fund.positions))
        assert found.market_value == pytest.approx(worth.sum(), rel=1e-12)
        assert abs(found.leakage[0]) < ROUNDING * found.market_value


def many_positions(count):
    random, rows = np.random.default_rng(1), []
    for number in range(count):
        row = dict(random.choice([*ASSETS, *DEBTS]), asset_id=f"A{number:04}")
        book = row["book_value"] * (1 if row["class"] == "cash" else random.uniform(0.85, 1.15))
        scale = {
            "market_value": row["market_value"],
            "book_value": book,
            "nominal": row.get("nominal"),
        }
        rows.append(row | {key: each and 10 * each / count for key, each in scale.items()})
    return rows


def test_grouping_reports_its_error_and_fails_where_that_is_large(tmp_path, monkeypatch):
    folder, few = funds.write(tmp_path, assets=many_positions(300)), "scenarios.count=24"
    apart, grouped = (run_of(folder, few, f"fund.f.group_above={n}")[0] for n in (300, 60))
    gaps = [
        sum(getattr(grouped.values, key).mean() - getattr(apart.values, key).mean() for key in keys)
        for keys in (["discretionary"], ["discretionary", "guaranteed"])
    ]
    assert apart.grouping_error is None
    assert grouped.grouping_error == pytest.approx(max(gaps, key=abs), rel=1e-6)
    assert grouped.market_value == pytest.approx(apart.market_value, rel=1e-12)
    assert 0 < abs(grouped.grouping_error) < 1e-3 * apart.market_value
    monkeypatch.setattr(account, "_LARGEST_GROUPING_ERROR", 1e-9)
    results = value(folder, few, "fund.f.group_above=60").results
    assert "fund f: grouping like positions changes little" in failed(results)
