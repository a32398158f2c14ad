"""Each instrument against QuantLib, on the base curve and the shocked ones.

The gap allowed is 1e-8 of the nominal. Only rounding separates the two, so it is near 1e-15.
"""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from lidstone.engine.api import load_close
from lidstone.engine.assets.instruments.protocol import Conditions
from lidstone.engine.assets.market_risks import MarketRisk
from lidstone.engine.assets.pricing import priced
from lidstone.engine.assets.shocks import value_changes
from lidstone.engine.example.market import euro_curve
from lidstone.engine.valuation.moves import moved
from lidstone.engine.valuation.what_if_settings import Move
from tests.engine.assets.books import asset, write
from tests.plain import instruments as plain

NOMINAL = 1e6
YEARS = np.arange(1, 151)
INFLATION, DOLLAR = 0.02 + 0.005 * np.exp(-YEARS / 5), 0.045 - 0.01 * np.exp(-YEARS / 8)
ENDS = {1: date(2039, 11, 15), 2: date(2031, 6, 30), 4: date(2034, 1, 20), 12: date(2046, 8, 5)}
FLOATING = {"rate_type": "floating", "margin": 0.008}
BONDS = {
    "fixed": {"coupon": 0.04},
    "zero": {"coupon": 0},
    "floating": FLOATING,
    "floating, fixed for now": FLOATING | {"fixing": 0.031},
    "inflation-linked": {"rate_type": "inflation", "coupon": 0.007},
    "linear": {"coupon": 0.05, "redemption": "linear"},
    "annuity": {"coupon": 0.05, "redemption": "annuity"},
    "floating and linear": FLOATING | {"redemption": "linear"},
}


def close_to(expected):
    return pytest.approx(expected, abs=1e-8 * NOMINAL)


def handle(rates):
    return ql.YieldTermStructureHandle(plain.term_structure(YEARS.tolist(), list(rates)))


def rates_table(rates):
    return "maturity,rate\n" + "".join(f"{t},{r}\n" for t, r in zip(YEARS, rates, strict=True))


def row(kind, per_year=1, **terms):
    dated = {"nominal": NOMINAL, "maturity_date": ENDS[per_year], "coupons_per_year": per_year}
    return asset(kind, NOMINAL, "Acme", 2, issuer_kind="corporate") | dated | terms


@pytest.fixture
def load(tmp_path):
    def call(*rows):
        tables = {"usd": rates_table(DOLLAR), "prices": rates_table(INFLATION)}
        folder = write(tmp_path, rows, curve=euro_curve().to_csv(index=False), **tables)
        return load_close(folder, ["assets.curves.USD=usd.csv", "assets.inflation=prices.csv"])

    return call


def interest_shifts(close):
    rates = (MarketRisk.INTEREST_UP, MarketRisk.INTEREST_DOWN)
    return [stress.market for stress in close.market_stresses if stress.risk in rates]


def before_calibration(close, figure):
    """Yields the first position's value at this implied figure, and the curve, for each curve."""
    (group,) = priced(close.assets, close.market).groups
    for curve in (close.market.curve, *(shift.curve for shift in interest_shifts(close))):
        market = Conditions(curve, curve, close.market.inflation)
        values = group.instrument.value(group.held, market, np.array([figure]))
        yield values[0], handle(curve.spot(YEARS))


@pytest.mark.parametrize("per_year", ENDS)
@pytest.mark.parametrize("kind", BONDS)
def test_a_bond(load, kind, per_year):
    bond = row("bond", per_year, **BONDS[kind])
    for ours, curve in before_calibration(load(bond), 0.0):
        assert ours == close_to(plain.bond_value(bond, curve, handle(INFLATION)))


def test_a_perpetual_bond_is_one_of_150_years(load):
    bond = row("bond", 2, coupon=0.05, redemption="perpetual", maturity_date=None)
    close = load(bond)
    for ours, curve in before_calibration(close, 0.0):
        assert ours == close_to(
            plain.bond_value(bond | {"maturity_date": date(2176, 6, 30)}, curve)
        )
    # A perpetuity at par has a mean term of 20.5 years. The end at 150 shortens that by 0.06%.
    duration = priced(close.assets, close.market).durations[0]
    assert duration == pytest.approx(20.5 / 1.025**2, rel=1e-3)


@pytest.mark.parametrize("to", ["call", "maturity"])
def test_a_callable_bond_is_taken_to_the_date_that_the_user_names(load, to):
    bond = row("bond", coupon=0.04, call_date=date(2029, 11, 15), priced_to=to)
    for ours, curve in before_calibration(load(bond), 0.0):
        assert ours == close_to(
            plain.bond_value(bond | {"maturity_date": bond[f"{to}_date"]}, curve)
        )


@pytest.mark.parametrize("kind", ["fixed", "floating", "inflation-linked", "annuity"])
def test_a_bond_keeps_the_spread_that_its_market_value_implies(load, kind):
    bond, base, prices = (
        row("loan", 4, **BONDS[kind]),
        handle(euro_curve()["rate"]),
        handle(INFLATION),
    )
    worth = plain.bond_value(bond, base, prices, spread=0.017)
    close = load(bond | {"market_value": worth})
    pricing, flows = priced(close.assets, close.market), plain.bond(bond, base, prices).cashflows()
    assert pricing.implied[0] == pytest.approx(0.017, abs=1e-12)
    compounding = (plain.DAY_COUNT, ql.Compounded, ql.Annual)
    rate = ql.CashFlows.yieldRate(flows, worth, *compounding, False, ql.Date(), ql.Date(), 1e-13)
    duration = ql.CashFlows.duration(flows, rate, *compounding, ql.Duration.Modified, False)
    assert pricing.durations[0] == pytest.approx(duration, abs=1e-8)
    for shift in interest_shifts(close):
        after = plain.bond_value(bond, handle(shift.curve.spot(YEARS)), prices, spread=0.017)
        assert worth + value_changes(close.assets, close.market, shift)[0] == close_to(after)


@pytest.mark.parametrize("per_year", ENDS)
@pytest.mark.parametrize(
    "terms", [{"side": "receive"}, {"side": "pay", "margin": 0.002, "fixing": 0.025}]
)
def test_a_swap(load, per_year, terms):
    swap = row("swap", per_year, coupon=0.027, market_value=0, **terms)
    for ours, curve in before_calibration(load(swap), 0.0):
        assert ours == close_to(plain.swap(swap, curve).NPV())


@pytest.mark.parametrize("per_year", [1, 2])
@pytest.mark.parametrize("kind", ["payer", "receiver"])
def test_a_swaption(load, kind, per_year):
    terms = {"coupon": 0.03, "swap_years": 10, "option_type": kind, "side": "buy"}
    option, volatility = row("swaption", per_year, **terms), ql.SimpleQuote(0.008)
    worth = plain.swaption(option, handle(euro_curve()["rate"]), volatility).NPV()
    close = load(option | {"market_value": worth})
    assert priced(close.assets, close.market).implied[0] == pytest.approx(0.008, abs=1e-10)
    for ours, curve in before_calibration(close, 0.008):
        assert ours == close_to(plain.swaption(option, curve, volatility).NPV())


@pytest.mark.parametrize(("kind", "side", "sign"), [("put", "buy", 1), ("call", "sell", -1)])
def test_an_equity_option(load, kind, side, sign):
    terms = {"strike": 0.9, "income_yield": 0.02, "option_type": kind, "equity_type": "type_1"}
    option = row("equity_option", 2, side=side, **terms)

    def worth(curve, level=1.0):
        quotes = (ql.SimpleQuote(level), ql.SimpleQuote(0.22))
        return sign * NOMINAL * plain.equity_option(option, curve, *quotes).NPV()

    base = handle(euro_curve()["rate"])
    close = load(option | {"market_value": worth(base)})
    for ours, curve in before_calibration(close, 0.22):
        assert ours == close_to(worth(curve))
    shifts = {stress.name: stress.market for stress in close.market_stresses}
    for name, level in (("equity_type_1", 0.61), ("equity_type_2", 1)):
        change = value_changes(close.assets, close.market, shifts[name])[0]
        assert change == close_to(worth(base, level) - worth(base))


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_a_currency_forward_has_a_leg_on_each_curve(load, side):
    forward, base = row("fx_forward", 2, currency="USD", side=side), handle(euro_curve()["rate"])
    worth = plain.fx_forward_value(forward, handle(DOLLAR), base, 0.95)
    close = load(forward | {"market_value": worth})
    shifts = interest_shifts(close)
    assert len(shifts) == 4
    for shift in shifts:
        home = handle(shift.curve.spot(YEARS)) if shift.curve else base
        dollar = shift.foreign_curves["USD"].spot(YEARS) if shift.foreign_curves else DOLLAR
        after = plain.fx_forward_value(forward, handle(dollar), home, 0.95)
        assert worth + value_changes(close.assets, close.market, shift)[0] == close_to(after)
    (up,) = (s.market for s in close.market_stresses if s.risk is MarketRisk.CURRENCY_UP)
    foreign_leg = plain.fx_forward_value(forward, handle(DOLLAR), base, 0)
    assert value_changes(close.assets, close.market, up)[0] == close_to(0.25 * foreign_leg)


@pytest.mark.parametrize(
    "end",
    [date(2031, 6, 30), date(2028, 2, 29), date(2027, 2, 28), date(2030, 12, 31), date(2026, 7, 1)],
)
def test_years_are_counted_by_30e_360(load, end):
    years = load(row("bond", coupon=0, maturity_date=end)).assets["maturity_years"][0]
    assert years == pytest.approx(
        plain.DAY_COUNT.yearFraction(plain.day(plain.TODAY), plain.day(end))
    )


def test_a_sensitivity_moves_every_curve_the_spreads_and_an_option_s_index(load):
    bond = row("bond", 2, coupon=0.04, currency="USD")
    terms = {"strike": 0.9, "option_type": "put", "equity_type": "type_1", "side": "buy"}
    put, euro = row("equity_option", 2, **terms), euro_curve()["rate"]

    def worth(rates=0.0, spread=0.0, level=1.0):
        quotes = (ql.SimpleQuote(level), ql.SimpleQuote(0.22))
        option = NOMINAL * plain.equity_option(put, handle(euro + rates), *quotes).NPV()
        return [plain.bond_value(bond, handle(DOLLAR + rates), spread=0.01 + spread), option]

    close = load(*(r | {"market_value": v} for r, v in zip((bond, put), worth(), strict=True)))
    after = moved(close, Move(rates=0.005, spreads=0.002, equity=-0.25))
    assert after.assets.market_value == close_to(worth(0.005, 0.002, 0.75))
    assert priced(after.assets, after.market).implied == pytest.approx([0.012, 0.22], abs=1e-9)
