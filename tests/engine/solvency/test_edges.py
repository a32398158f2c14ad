"""The standard formula at its band edges, floors and caps. Every figure is typed in afresh."""

from math import exp, hypot, log, sqrt

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from lidstone.engine.assets.credit import ISSUER_KINDS, QUALITIES
from lidstone.engine.assets.market_risks import MarketRisk
from lidstone.engine.assets.spread import spread_stress
from lidstone.engine.market.curves.curve import Curve
from lidstone.engine.market.curves.risk_free import RiskFree
from lidstone.engine.market.interest_shocks import Direction, shocked_curve
from lidstone.engine.rules.rules import Rules
from lidstone.engine.solvency.default import reinsurance_loss, reinsurer_probability
from lidstone.engine.solvency.market import aggregate_market
from lidstone.engine.solvency.own_funds import own_funds
from lidstone.engine.solvency.requirements import (
    basic_scr,
    minimum_capital,
    operational,
    provisions_adjustment,
)
from lidstone.engine.valuation.capital_settings import OwnFundItems, ReinsurerSettings, Volumes
from tests.folders import COMPANY, failed, value, write_close
from tests.plain.standard_formula import aggregated, deviation, market_matrix

OLD, NEW = Rules("2016"), Rules("2027")
both_rule_sets = pytest.mark.parametrize("rules", [OLD, NEW], ids=["2016", "2027"])


def exactly(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-12)  # floating point and root finding only


# A close of one claim of 1000 today, of which nothing is at risk, and of the assets given.

SETTINGS = """
assets.file = "assets.csv"
[capital]
risk_margin = "drivers"
symmetric_adjustment = 0
absolute_floor = 1
operational = { premiums = 0, previous_premiums = 0 }
tax = { rate = 0, net_assets = 0 }
[portfolio.p]
product = "external"
supplies = "cash_flows"
policies = "policies.csv"
line_of_business = "other_life"
capital_at_risk = 0
unaffected = [
    "longevity", "disability", "expense", "revision", "lapse_up", "lapse_down", "lapse_mass",
    "catastrophe",
]
"""


def claim(years, amount, stressed):
    row = {"item_id": f"at {years}", "years": years, "premiums": 0, "expenses": 0}
    return row | {"claims": amount, "mortality": stressed}


def asset(kind, worth, issuer="", step="", **more):
    return {"class": kind, "market_value": worth, "issuer": issuer, "credit_quality": step} | more


def bond(worth, issuer="", step="", kind="corporate", **more):
    terms = {"nominal": worth, "coupon": 0, "maturity_years": 1, "issuer_kind": kind}
    return asset("bond", worth, issuer, step, **terms | more)


def state(worth):
    return bond(worth, kind="eea_government")


def share(worth, kind="type_1", **more):
    return asset("equity", worth, "Firm", 2, equity_type=kind, **more)


@pytest.fixture
def close(tmp_path):
    def call(assets, *overrides, flows=None, **tables):
        rows = [{"asset_id": f"A{n}", "holder": "shareholders"} | a for n, a in enumerate(assets)]
        tables["assets"] = pd.DataFrame(rows).to_csv(index=False)
        tables["policies"] = pd.DataFrame(flows or [claim(0, 1000, 1000)]).to_csv(index=False)
        results = value(write_close(tmp_path, COMPANY + SETTINGS, **tables), *overrides).results
        assert failed(results) == []
        return results

    return call


# Spread. Each column is the stress in % at the start of each band, and its slope there.

STEP_0 = [0, 4.5, 7, 9.5, 12], [0.9, 0.5, 0.5, 0.5, 0.5]
STEP_1 = [0, 5.5, 8.5, 11, 13.5], [1.1, 0.6, 0.5, 0.5, 0.5]
STEP_2 = [0, 7, 10.5, 13, 15.5], [1.4, 0.7, 0.5, 0.5, 0.5]
STEP_3 = [0, 12.5, 20, 25, 30], [2.5, 1.5, 1, 1, 0.5]
STEP_4 = [0, 22.5, 35, 44, 46.6], [4.5, 2.5, 1.8, 0.5, 0.5]
STEP_5 = [0, 37.5, 58.5, 61, 63.5], [7.5, 4.2, 0.5, 0.5, 0.5]
UNRATED = [0, 15, 23.5, 29.5, 35.5], [3, 1.7, 1.2, 1.2, 0.5]
NONE = [0] * 5, [0] * 5
COVERED_0 = [0, 3.5, 6, 8.5, 11], [0.7, 0.5, 0.5, 0.5, 0.5]
COVERED_1 = [0, 4.5, 7, 9.5, 12], [0.9, 0.5, 0.5, 0.5, 0.5]
STATE_2 = [0, 5.5, 8.4, 10.9, 13.4], STEP_1[1]
STATE_5 = [0, 22.5, 35, 44, 46.5], STEP_4[1]
STEPS = ("0", "1", "2", "3", "4", "5", "6", "unrated")
SPREADS = {
    "corporate": [STEP_0, STEP_1, STEP_2, STEP_3, STEP_4, STEP_5, STEP_5, UNRATED],
    "covered": [COVERED_0, COVERED_1, STEP_2, STEP_3, STEP_4, STEP_5, STEP_5, UNRATED],
    "eea_government": [NONE] * 8,
    "other_government": [NONE, NONE, STATE_2, STEP_2, STEP_3, STATE_5, STATE_5, UNRATED],
}


def spread(kind, step, duration, rules=OLD):
    kinds, steps = np.array([ISSUER_KINDS.index(kind)]), np.array([QUALITIES.index(step)])
    tables = rules.value("market", "spread")
    return 100 * spread_stress(kinds, steps, np.array([float(duration)]), tables)[0]


@both_rule_sets
@pytest.mark.parametrize("kind", SPREADS)
def test_spread_at_both_ends_of_every_band(kind, rules):
    for step, (starts, slopes) in zip(STEPS, SPREADS[kind], strict=True):
        for band, (start, slope) in enumerate(zip(starts, slopes, strict=True)):
            for into in (1e-6 if band else 1, 2.5, 5):
                duration = 5 * band + into
                expected = start + slope * into
                assert spread(kind, step, duration, rules) == exactly(expected), (step, duration)


def test_spread_of_step_4_jumps_just_after_20_years():
    assert spread("corporate", "4", 20) == exactly(46.5)
    assert spread("corporate", "4", 20 + 1e-12) == exactly(46.6)


@pytest.mark.parametrize("kind", SPREADS)
def test_spread_takes_a_duration_of_at_least_1(kind):
    for step, (_, slopes) in zip(STEPS, SPREADS[kind], strict=True):
        assert [spread(kind, step, d) for d in (0, 0.5, 0.999)] == exactly([slopes[0]] * 3)


def test_spread_takes_at_most_everything():
    assert [spread("corporate", "6", d) for d in (92, 93, 94)] == exactly([99.5, 100, 100])
    assert spread("covered", "0", 300) == exactly(100)


def test_spread_of_a_par_bond_takes_the_duration_on_its_own_yield(close):
    results = close([bond(1000, "Acme", 3, coupon=0.06, maturity_years=10)])
    duration = (1 - 1.06**-10) / 0.06
    assert results.scr.market.spread == exactly(125 + 15 * (duration - 5))


def test_an_external_asset_with_cash_flows_is_stressed_as_a_bond(close):
    loan = asset("external", 1000, "Acme", 3, issuer_kind="corporate")
    payments = f"asset_id,years,amount\nA0,4,{1000 * 1.05**4}\n"
    market = close([loan], "assets.cash_flows=payments.csv", payments=payments).scr.market
    assert market.spread == exactly(25 * 4 / 1.05)
    assert market.interest_up == exactly(1000 * (1 - (1.03 / (1 + 0.03 * 1.59)) ** 4))


# Interest


def numbers(text, scale=100):
    return [float(word) / scale for word in text.split()]


UP_2016 = numbers("70 70 64 59 55 52 49 47 44 42 39 37 35 34 33 31 30 29 27 26")
DOWN_2016 = numbers("75 65 56 50 46 42 39 36 33 31 30 29 28 28 27 28 28 28 29 29")
RELATIVE = {
    "up": numbers("""
        61 53 49 46 45 41 37 34 32 30 30 30 30 29 28 28 27 26 26 25 25 24 24 23 22
        22 21 21 20 20 20 20 20 20 20 20 21 21 21 21 21 21 21 21 21 21 21 21 21 21"""),
    "down": numbers("""
        58 51 44 40 40 38 37 38 39 40 41 42 43 44 45 47 48 49 49 50 49 50 51 51 52
        52 53 53 53 53 53 53 54 54 54 54 55 55 56 57 57 58 59 61 62 62 63 64 64 65"""),
}
ABSOLUTE = {
    "up": numbers("""
        2.14 1.86 1.72 1.61 1.58 1.44 1.30 1.19 1.12 1.05 1.05 1.05 1.05 1.02 0.98 0.98 0.95
        0.91 0.91 0.88 0.87 0.85 0.82 0.80 0.78 0.76 0.74 0.72 0.70 0.69 0.70 0.71 0.71 0.71
        0.71 0.72 0.72 0.72 0.73 0.73 0.74 0.74 0.75 0.75 0.75 0.75 0.75 0.74 0.74 0.73"""),
    "down": numbers("""
        1.16 0.99 0.83 0.74 0.71 0.67 0.63 0.62 0.61 0.61 0.60 0.60 0.59 0.58 0.57 0.56 0.55
        0.54 0.52 0.50 0.49 0.49 0.48 0.48 0.47 0.46 0.45 0.44 0.42 0.41 0.40 0.39 0.37 0.36
        0.35 0.34 0.33 0.32 0.31 0.30 0.29 0.28 0.27 0.26 0.25 0.23 0.22 0.21 0.19 0.18"""),
}
SWAPS = dict(
    zip(
        [*range(1, 14), 15, 20, 25, 30, 40, 50],
        numbers("""
            2.176 2.2621 2.3795 2.48 2.569 2.651 2.732 2.8 2.8631 2.927 2.979 3.027 3.0779
            3.143 3.233 3.25 3.2431 3.206 3.131"""),
        strict=True,
    )
)
WEIGHTS = {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}
YEARS = range(1, 151)
SIGN = {"up": 1, "down": -1}
both_directions = pytest.mark.parametrize("direction", SIGN)


def shocked(rate, direction, rules, years=YEARS, va=0):
    flat = RiskFree(Curve.flat(rate + va), Curve.flat(rate), "flat")
    return shocked_curve(flat, Direction(direction), rules).spot(list(years)).tolist()


def factor_2016(table, year):
    return (
        table[year - 1] if year <= 20 else table[-1] + (0.2 - table[-1]) * min(year - 20, 70) / 70
    )


def moved_2027(rate, year, direction):
    """Before the floor."""
    s, b = RELATIVE[direction][min(year, 50) - 1], ABSOLUTE[direction][min(year, 50) - 1]
    if year > 50:
        s, b = s + (0.2 - s) * min(year - 50, 40) / 40, b * max(60 - year, 0) / 10
    return rate + SIGN[direction] * (rate * s + b)


def floored(rates, direction):
    if direction == "up":
        return rates
    floors = [-0.0125 + (0.0125 - 0.00893) * min(max(y - 7, 0), 13) / 13 for y in YEARS]
    return [max(pair) for pair in zip(rates, floors, strict=False)]


def extrapolated(liquid, ufr, weights):
    """Annual rates for 150 years, from those for 1, 2, … years. Smoothing starts at 20."""
    total = {year: year * log(1 + rate) for year, rate in enumerate(liquid, 1)}
    llfr = weights[20] * (total[20] - total[15]) / 5
    llfr += sum(w * (total[m] - total[20]) / (m - 20) for m, w in weights.items() if m > 20)
    rates, omega = list(liquid[:20]), log(1 + ufr)
    for h in range(1, 131):
        forward = omega + (llfr - omega) * (1 - exp(-0.11 * h)) / (0.11 * h)
        rates.append(exp((total[20] + h * forward) / (20 + h)) - 1)
    return rates


def bootstrapped(swaps):
    prices = [1.0]

    def longer(forward, maturity):
        return prices + [
            prices[-1] / (1 + forward) ** n for n in range(1, maturity - len(prices) + 2)
        ]

    def off_par(forward, maturity):
        trial = longer(forward, maturity)
        return swaps[maturity] * sum(trial[1:]) + trial[-1] - 1

    for maturity in swaps:
        prices = longer(brentq(off_par, -0.1, 0.2, args=(maturity,), xtol=1e-15), maturity)
    return [price ** (-1 / year) - 1 for year, price in enumerate(prices) if year]


@pytest.mark.parametrize("rate", [0.06, 0.03, 0.01, 0, -0.005, -0.03])
def test_2016_rates_rise_by_at_least_a_point_and_fall_only_if_positive(rate):
    up = [rate + max(factor_2016(UP_2016, year) * abs(rate), 0.01) for year in YEARS]
    down = [rate - factor_2016(DOWN_2016, year) * max(rate, 0) for year in YEARS]
    assert shocked(rate, "up", OLD) == exactly(up)
    assert shocked(rate, "down", OLD) == exactly(down)


def test_below_one_year_the_first_shock_holds():
    curves = [shocked(0.03, way, rules, [0.25])[0] for rules in (OLD, NEW) for way in SIGN]
    assert curves == exactly([0.051, 0.0075, 0.0697, 0.001])
    assert shocked(-0.01, "down", NEW, [0.25]) == exactly([-0.0125])


def test_the_va_is_added_back_unshocked():
    assert shocked(0.03, "up", OLD, [1, 10], va=0.002) == exactly([0.053, 0.0446])
    assert shocked(0.03, "down", NEW, [1, 10], va=0.002) == exactly([0.003, 0.0139])
    assert shocked(-0.01, "down", NEW, [1], va=0.002) == exactly([-0.0105])


@both_directions
@pytest.mark.parametrize("rate", [0.04, 0, -0.007, -0.012])
def test_2027_table_tails_and_floor(lidstone, tmp_path, rate, direction):
    """A curve that is liquid for 100 years is shocked point by point."""
    path = tmp_path / "zero.csv"
    path.write_text("maturity,rate\n" + "".join(f"{year},{rate}\n" for year in range(1, 101)))
    method = ["--extrapolate", "llfr", "--ufr", 0.033, "--set", "alpha=0.11"]
    method += ["--set", "first_smoothing_point=100"]
    rates = lidstone("curve", path, *method, "--shock", direction, "--json").json["rates"]
    expected = floored([moved_2027(rate, year, direction) for year in range(1, 101)], direction)
    assert rates[:100] == exactly(expected)


@both_directions
@pytest.mark.parametrize("shift", [0, -0.045], ids=["as published", "down to the floor"])
def test_2027_shocks_extrapolate_the_swap_curve_again(lidstone, tmp_path, shift, direction):
    path = tmp_path / "swaps.csv"
    path.write_text(
        "maturity,swap_rate\n" + "".join(f"{m},{r + shift}\n" for m, r in SWAPS.items())
    )
    weights = ", ".join(f"{maturity} = {weight}" for maturity, weight in WEIGHTS.items())
    method = ["--extrapolate", "llfr", "--ufr", 0.033, "--set", "alpha=0.11"]
    method += ["--set", "first_smoothing_point=20", "--set", "credit_risk_adjustment=0.001"]
    method += ["--set", f"llfr_weights={{{weights}}}"]
    rates = lidstone("curve", path, *method, "--shock", direction, "--json").json["rates"]

    liquid = bootstrapped({maturity: rate + shift - 0.001 for maturity, rate in SWAPS.items()})
    moved = [moved_2027(rate, year, direction) for year, rate in enumerate(liquid, 1)]
    expected = extrapolated(moved, 0.033 + SIGN[direction] * 0.0015, WEIGHTS)
    assert rates == exactly(floored(expected, direction))


def test_the_extrapolation_in_this_file_gives_eiopas_demonstration():
    liquid = bootstrapped({maturity: rate - 0.001 for maturity, rate in SWAPS.items()})
    rates = extrapolated(liquid, 0.033, WEIGHTS)
    assert [round(100 * rates[y - 1], 3) for y in (20, 50, 60, 150)] == [3.209, 3.26, 3.266, 3.287]


def assumed(rate, direction):
    base = extrapolated([rate] * 20, 0.033, {20: 1})
    moved = [moved_2027(rate, year, direction) for year in range(1, 21)]
    after = extrapolated(moved, 0.033 + SIGN[direction] * 0.0015, {20: 1})
    return floored([rate + a - b for a, b in zip(after, base, strict=True)], direction)


@both_directions
@pytest.mark.parametrize("rate", [0.03, -0.009])
def test_2027_shocks_of_another_curve_are_the_gap_between_two_assumed_ones(rate, direction):
    assert shocked(rate, direction, NEW) == exactly(assumed(rate, direction))


def test_a_close_says_that_it_assumed_the_extrapolation(close):
    results = close([asset("cash", 900, "Bank", 2)], "rules=2027", flows=[claim(40, 1000, 1000)])
    loss = 1000 * ((1 + assumed(0.03, "down")[39]) ** -40 - 1.03**-40)
    assert (results.scr.market.interest, results.scr.market.binding) == (exactly(loss), "down")
    assert any("extrapolat" in finding.text for finding in results.findings)


# Equity, property and currency


@pytest.mark.parametrize(
    ("rules", "given", "used"),
    [
        ("2016", 0.099, 0.099),
        ("2016", 0.101, 0.1),
        ("2016", -0.099, -0.099),
        ("2016", -0.101, -0.1),
        ("2027", 0.129, 0.129),
        ("2027", 0.131, 0.13),
        ("2027", -0.129, -0.129),
        ("2027", -0.131, -0.13),
    ],
)
def test_the_symmetric_adjustment_keeps_to_its_corridor(close, rules, given, used):
    results = close([share(1000)], f"rules={rules}", f"capital.symmetric_adjustment={given}")
    assert results.scr.market.equity == exactly(1000 * (0.39 + used))


FALLS = {  # with a symmetric adjustment of 5%
    "type_1": 0.44,
    "strategic_type_1": 0.22,
    "long_term_type_1": 0.22,
    "type_2": 0.54,
    "strategic_type_2": 0.22,
    "long_term_type_2": 0.22,
    "infrastructure": 0.3385,
    "infrastructure_corporate": 0.406,
}


@pytest.mark.parametrize(("kind", "fall"), FALLS.items())
def test_each_equity_type_has_its_fall_and_its_side(close, kind, fall):
    results = close([share(1000, kind), share(100)], "capital.symmetric_adjustment=0.05")
    correlation = 1 if kind.endswith("type_1") else 0.75
    expected = sqrt((1000 * fall) ** 2 + 2 * correlation * 1000 * fall * 44 + 44**2)
    assert results.scr.market.equity == exactly(expected)


def test_infrastructure_adds_to_type_2(close):
    kinds = ("type_2", "infrastructure", "infrastructure_corporate")
    assert close([share(100, kind) for kind in kinds]).scr.market.equity == exactly(49 + 30 + 36)


def test_property_falls_by_a_quarter_whatever_the_symmetric_adjustment(close):
    market = close([asset("property", 800)], "capital.symmetric_adjustment=0.1").scr.market
    assert (market.property, market.equity) == exactly((200, 0))


@pytest.mark.parametrize(
    ("home", "foreign", "shock"),
    [
        ("EUR", "USD", 0.25),
        ("EUR", "DKK", 0.0039),
        ("DKK", "EUR", 0.0039),
        ("SEK", "DKK", 0.25),
        ("EUR", "EUR", 0),
    ],
)
def test_the_krone_is_pegged_to_the_euro_alone(close, home, foreign, shock):
    results = close([asset("cash", 5000, "Bank", 2, currency=foreign)], f"currency={home}")
    assert results.scr.market.currency == exactly(5000 * shock)


def derivative(worth, **stressed):
    stresses = ("interest_up", "interest_down", "equity", "property", "spread")
    values = {f"value_{name}": v for name, v in (dict.fromkeys(stresses, worth) | stressed).items()}
    return asset("derivative", worth, "Dealer", 2, **values)


def test_each_currency_takes_its_worse_direction_and_they_add_up(close):
    sold = derivative(0, currency_up=-70, currency_down=70) | {"currency": "GBP"}
    results = close([asset("cash", 400, "Bank", 2, currency="USD"), sold])
    assert results.scr.market.currency == exactly(100 + 70)


# Concentration, among assets of 10,000

THRESHOLDS = [300, 300, 300, 150, 150, 150, 150, 150]
FACTORS = {
    "corporate": [0.12, 0.12, 0.21, 0.27, 0.73, 0.73, 0.73, 0.73],
    "covered": [0.12, 0.12, 0.21, 0.27, 0.73, 0.73, 0.73, 0.73],
    "other_government": [0, 0, 0.12, 0.21, 0.27, 0.73, 0.73, 0.73],
    "eea_government": [0] * 8,
}


@pytest.fixture
def concentration(close):
    def call(*assets):
        rest = state(10_000 - sum(a["market_value"] for a in assets))
        return close([*assets, rest]).scr.market.concentration

    return call


@pytest.mark.parametrize("kind", FACTORS)
@pytest.mark.parametrize("place", range(8), ids=STEPS)
def test_concentration_starts_at_its_threshold(concentration, kind, place):
    threshold = 1500 if kind == "covered" and place < 2 else THRESHOLDS[place]
    names = {"below": threshold - 10, "at": threshold, "above": threshold + 10}
    bonds = [bond(worth, name, STEPS[place], kind) for name, worth in names.items()]
    assert concentration(*bonds) == exactly(10 * FACTORS[kind][place])


@pytest.mark.parametrize(
    ("holdings", "factor", "threshold"),
    [
        ([(999, 2), (1, 3)], 0.27, 150),
        ([(500, 1), (500, 3)], 0.21, 300),
        ([(501, 1), (499, 3)], 0.21, 300),
        ([(499, 1), (501, 3)], 0.27, 150),
        ([(600, 0), (400, "unrated")], 0.21, 300),
        ([(599, 0), (401, "unrated")], 0.27, 150),
        ([(100.1, 3), (200.2, 3), (300.3, 3), (399.4, 3)], 0.27, 150),  # whole, but for rounding
    ],
)
def test_the_mean_step_of_a_name_is_rounded_up(concentration, holdings, factor, threshold):
    bonds = [bond(worth, "Acme", step) for worth, step in holdings]
    assert concentration(*bonds) == exactly(factor * (1000 - threshold))


def test_a_name_is_one_whatever_its_case_and_names_are_independent(concentration):
    group = bond(200, "The Firm", 2), share(200) | {"issuer": "the  FIRM"}
    assert concentration(*group, bond(500, "Other", 0)) == exactly(hypot(21, 24))


def test_good_covered_bonds_are_a_name_of_their_own(concentration):
    plain = bond(400, "Bank", 2)
    assert concentration(plain, bond(1600, "Bank", 1, "covered")) == exactly(hypot(21, 12))
    assert concentration(plain, bond(1600, "Bank", 2, "covered")) == exactly(0.21 * 1700)


def test_each_building_is_a_name(concentration):
    assert concentration(asset("property", 1000), asset("property", 1000)) == exactly(0)
    wings = [asset("property", 600, "Tower"), asset("property", 600, "Tower")]
    assert concentration(*wings, bond(300, "Tower", 2)) == exactly(0.12 * 200)


def test_the_default_module_s_assets_are_outside_concentration(close):
    outside = [asset("cash", 5000, "Acme", 2), asset("receivable", 700), derivative(900)]
    others = "capital.other.intangibles=300"
    results = close([bond(1000, "Acme", 2), state(9000), *outside], others)
    assert results.scr.market.concentration == exactly(0.21 * 700)


# The market module as a whole


def aggregate_by_name(gross, net, rules):
    def key(name):
        risk = next(each for each in MarketRisk if name.startswith(each.value))
        return risk, name[len(risk.value) + 1 :]

    return aggregate_market(*({key(n): v for n, v in each.items()} for each in (gross, net)), rules)


CHARGES = {"equity_type_1": 70, "property": 50, "spread": 110, "concentration": 30}


@pytest.mark.parametrize(
    ("rules", "binding", "a", "b"),
    [(OLD, "up", 0, 0), (OLD, "down", 0.5, 0.5), (NEW, "up", 0, 0), (NEW, "down", 0.5, 0.25)],
)
def test_the_market_matrices(rules, binding, a, b):
    losses = CHARGES | {"interest_up": 40, "interest_down": 40, f"interest_{binding}": 90}
    losses |= {"currency_up_USD": -20, "currency_down_USD": 20}
    expected = aggregated([90, 70, 50, 110, 30, 20], market_matrix(a, b))
    for module in aggregate_by_name(losses, losses, rules):
        assert (module.binding, module.total) == (binding, exactly(expected))


@pytest.mark.parametrize(
    ("gross", "net", "binding"),
    [
        ((100, 60), (10, 20), "down"),
        ((60, 100), (20, 10), "up"),
        ((60, 100), (10, 10), "down"),
        ((100, 60), (10, 10), "up"),
        ((100, 60), (-9, -5), "up"),  # gains are both a charge of 0, and so equal
    ],
)
def test_the_interest_direction_that_is_worst_net_binds(gross, net, binding):
    losses = [CHARGES | {"interest_up": up, "interest_down": down} for up, down in (gross, net)]
    a = 0.5 if binding == "down" else 0
    for module, loss in zip(aggregate_by_name(*losses, OLD), losses, strict=True):
        charge = max(loss[f"interest_{binding}"], 0)
        assert (module.binding, module.interest) == (binding, charge)
        assert module.total == exactly(
            aggregated([charge, 70, 50, 110, 30, 0], market_matrix(a, a))
        )


def test_the_currency_direction_that_is_worst_net_binds():
    names = [f"currency_{way}_{code}" for code in ("USD", "GBP", "CHF") for way in SIGN]
    rest = CHARGES | {"interest_up": 0, "interest_down": 0}
    gross = rest | dict(zip(names, [100, 60, 3, 7, -1, -2], strict=True))
    net = rest | dict(zip(names, [10, 20, 2, 2, -1, -2], strict=True))
    assert [module.currency for module in aggregate_by_name(gross, net, OLD)] == [60 + 7, 20 + 2]


# Default


def reinsurer(step="unrated", **more):
    return ReinsurerSettings(credit_quality=step, **more)


def test_each_step_has_its_probability_of_default():
    found = [reinsurer_probability(reinsurer(step), OLD) for step in STEPS]
    assert found == exactly(numbers("0.002 0.01 0.05 0.24 1.2 4.2 4.2 4.2"))


def test_an_unrated_reinsurer_s_probability_follows_its_solvency_ratio():
    ratios = numbers("0 75 95 100 122 125 150 175 196 900")
    expected = numbers("4.2 4.2 1.2 0.5 0.24 0.2 0.1 0.05 0.01 0.01")

    def found(ratio):
        return reinsurer_probability(reinsurer(solvency_ratio=ratio), OLD)

    assert [found(ratio) for ratio in ratios] == exactly(expected)
    for n in range(len(ratios) - 1):
        between = 0.75 * ratios[n] + 0.25 * ratios[n + 1]
        assert found(between) == exactly(0.75 * expected[n] + 0.25 * expected[n + 1])


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (3, 3000 * sqrt(0.0024 * 0.9976)),
        ("unrated", 5000 * sqrt(0.005 * 0.995)),  # 7.05% of the loss
        (4, 5000 * sqrt(0.012 * 0.988)),
        (5, 1000),  # 20.06% of the loss
    ],
)
def test_one_bank_in_each_regime(close, step, expected):
    """For one name the variance is that of a coin: p·(1 − p) times the squared loss."""
    assert close([asset("cash", 1000, "Bank", step)]).scr.default == exactly(expected)


@pytest.mark.parametrize(
    ("steps", "probabilities", "small", "multiple"),
    [(("unrated", "unrated"), (0.005, 0.005), 20, 3), ((5, 5), (0.042, 0.042), 10, 5)],
)
def test_a_second_small_bank_tips_the_regime(close, steps, probabilities, small, multiple):
    banks = [asset("cash", 1000, "Large", steps[0]), asset("cash", small, "Small", steps[1])]
    sigma = deviation(list(zip(probabilities, (1000, small), strict=True)))
    edge = {3: 0.07, 5: 0.2}[multiple]
    assert edge - 0.001 < sigma / (1000 + small) < edge
    assert close(banks).scr.default == exactly(multiple * sigma)


def test_one_name_has_the_mean_probability_of_its_exposures(close):
    results = close([asset("cash", 750, "Bank", 1), asset("cash", 250, "BANK", 3)])
    p = 0.75 * 0.0001 + 0.25 * 0.0024
    assert results.scr.default == exactly(3000 * sqrt(p * (1 - p)))


def test_receivables_are_type_2(close):
    results = close([asset("receivable", 1000), asset("overdue_receivable", 100)])
    assert results.scr.default == exactly(150 + 90)


@pytest.mark.parametrize(
    ("terms", "recoverables", "expected"),
    [
        ({}, 1000, 600),
        ({"mostly_pledged": True}, 1000, 1080),
        ({"collateral": 300}, 1000, 450),
        ({"collateral": 300, "collateral_factor": 1}, 1000, 300),
        ({"collateral": 300, "mostly_pledged": True}, 1000, 1080 - 0.18 * 300),
        ({"collateral": 1201}, 1000, 0),
        ({}, -100, 50),
        ({}, -201, 0),
    ],
)
def test_the_loss_on_a_reinsurer_who_mitigates_400(terms, recoverables, expected):
    assert reinsurance_loss(reinsurer("2", **terms), recoverables, 400, OLD) == exactly(expected)


@pytest.mark.parametrize(("worth", "expected"), [(20, 0.9 * 120), (-30, 0.9 * 70), (-101, 0)])
def test_the_loss_on_a_derivative_that_mitigates_100(close, worth, expected):
    """The building's two charges are independent: 250 on its value, and 108 on its name."""
    gain = 250 - sqrt((hypot(250, 108) - 100) ** 2 - 108**2)
    results = close([asset("property", 1000), derivative(worth, property=worth + gain)])
    assert results.scr.default == exactly(3 * expected * sqrt(0.0005 * 0.9995))


def test_years_in_which_the_reinsurer_is_owed_money_add_no_expected_default(close):
    flows = [claim(1, 0, -3000) | {"premiums": 3000}, claim(2, 1000, 1000)]
    treaty = ["reinsurer.re.credit_quality=5", 'portfolio.p.reinsurance={reinsurer="re",share=0.5}']
    results = close([state(100)], *treaty, flows=flows)
    later = 500 / 1.03**2
    expected = later - 1500 / 1.03 - 0.5 * 0.042 * 0.958 * later
    assert results.solvency.balance_sheet.assets["recoverables"] == exactly(expected)


def test_a_stress_of_supplied_cash_flows_nets_their_dates(close):
    results = close([state(5000)], flows=[claim(1, 1000, 1300), claim(2, 1000, 800)])
    assert results.scr.life.mortality == exactly(300 / 1.03 - 200 / 1.03**2)


# The basic SCR, operational risk and the two adjustments


@both_rule_sets
def test_the_basic_matrix_and_intangibles(rules):
    matrix = [
        [1, 0.25, 0.25, 0.25, 0.25],
        [0.25, 1, 0.25, 0.25, 0.5],
        [0.25, 0.25, 1, 0.25, 0],
        [0.25, 0.25, 0.25, 1, 0],
        [0.25, 0.5, 0, 0, 1],
    ]
    modules = {"market": 110, "default": 30, "life": 70, "health": 50, "non_life": 130}
    assert basic_scr(modules, 8, rules) == exactly(aggregated([*modules.values()], matrix) + 8)


def test_intangibles_are_charged_80_percent_without_diversification(close):
    results = close([asset("receivable", 1000)], "capital.other.intangibles=50")
    assert (results.scr.intangible, results.scr.basic) == exactly((40, 190))


LINKED = {"unit_linked_premiums": 400, "previous_unit_linked_premiums": 100}


@pytest.mark.parametrize(
    ("premiums", "more", "provisions", "basic", "expected"),
    [
        (1199, {}, 0, 1000, 47.96),
        (1200, {}, 0, 1000, 48),
        (1201, {}, 0, 1000, 48.04 + 0.04),
        (1480, LINKED, 0, 1000, 43.2),  # the rest has grown by just 20%
        (1500, LINKED, 0, 1000, 44 + 0.8),
        (1200, LINKED | {"previous_unit_linked_premiums": 500}, 0, 1000, 32 + 8),
        (1000, {}, 8000, 1000, 40),
        (1000, {}, 10_000, 1000, 45),
        (1000, {}, 0, 134, 40),
        (1000, {}, 0, 133, 39.9),
        (1000, {"unit_linked_expenses": 80}, 0, 100, 30 + 20),
    ],
)
def test_operational_risk(premiums, more, provisions, basic, expected):
    volumes = Volumes(premiums=premiums, previous_premiums=1000, **more)
    assert operational(volumes, provisions, basic, OLD).total == exactly(expected)


def test_negative_provisions_carry_no_operational_risk():
    charge = operational(Volumes(premiums=0, previous_premiums=0), -5000, 1000, OLD)
    assert (charge.on_provisions, charge.total) == (0, 0)


def test_health_provisions_count_as_life_for_operational_risk_and_the_mcr(close):
    results = close([asset("receivable", 9000)], "capital.supplied.health_provisions=3000")
    assert (results.scr.operational, results.mcr.linear) == exactly((18, 84))


@pytest.mark.parametrize(
    ("net", "discretionary", "expected"),
    [(700, 301, -300), (700, 299, -299), (700, 0, 0), (1100, 500, 0), (700, -50, 0)],
)
def test_provisions_absorb_no_more_than_the_fdb_and_add_nothing(net, discretionary, expected):
    assert provisions_adjustment(1000, net, discretionary) == expected


@pytest.mark.parametrize(
    ("net_assets", "profits", "deferred", "absorbed"),
    [
        (1000, 0, 500, 151.125),
        (2600, 0, 100, 100),
        (2600, 100, 100, 125),
        (2600, 1000, 100, 151.125),
        (3000, 0, 0, 0),
        (3400, 0, 0, 0),
        (3400, 300, -75, 0),
        (3400, 500, -100, 25),
        (3400, 2000, -100, 151.125),
    ],
)
def test_deferred_tax_and_what_it_absorbs(close, net_assets, profits, deferred, absorbed):
    """The excess before tax is 3000, and the loss 600 + 4.5, of which a quarter is 151.125."""
    tax = f"capital.tax={{rate=0.25,net_assets={net_assets},future_profits={profits}}}"
    results = close([asset("other_receivable", 4000)], tax)
    sheet = results.solvency.balance_sheet
    asset_, liability = max(-deferred, 0), max(deferred, 0)
    assert sheet.assets["deferred_tax"] == exactly(asset_)
    assert sheet.liabilities["deferred_tax"] == exactly(liability)
    assert (results.scr.lac_dt, results.scr.total) == exactly((-absorbed, 604.5 - absorbed))
    tiers = (3000 - liability, 0, 0, min(asset_, 0.15 * (604.5 - absorbed)))
    assert results.own_funds.tiers["eligible_for_scr"] == exactly(tiers)


def test_an_add_on_is_not_taxed_and_moves_the_corridor(close):
    overrides = ["capital.supplied.add_on=100", "capital.tax.rate=0.25"]
    results = close([asset("other_receivable", 4000)], *overrides)
    scr = 0.75 * 604.5 + 100
    assert (results.scr.total, results.mcr.total) == exactly((scr, 0.25 * scr))


# Risk margin. With one claim, each year's SCR is today's with interest.


@pytest.mark.parametrize("years", [1, 2, 17, 18, 30])
@pytest.mark.parametrize("rules", ["2016", "2027"])
def test_the_risk_margin_s_weights_stop_falling_in_year_17(close, rules, years):
    results = close([share(5000)], f"rules={rules}", flows=[claim(years, 1000, 1100)])
    today = (100 + 4.5) / 1.03**years
    weights = (1 - 0.96 ** min(years, 17)) / 0.04 + 0.5 * max(years - 17, 0)
    cost = 0.06 * years if rules == "2016" else 0.0475 * weights
    assert results.technical_provisions.risk_margin == exactly(cost * today / 1.03)


def test_the_risk_margin_caps_operational_risk_and_leaves_out_other_risks(close):
    assets = [share(5000), asset("cash", 900, "Bank", 4), asset("other_receivable", 700)]
    results = close(assets, "capital.supplied.health=500", flows=[claim(5, 1000, 1010)])
    assert results.technical_provisions.risk_margin == exactly(0.06 * 5 * 13 / 1.03**6)


def test_the_risk_margin_is_valued_and_discounted_without_the_va(close):
    method = ["extrapolation=llfr", "ufr=0.03", "alpha=0.11", "first_smoothing_point=20"]
    overrides = [f"curve.{key}" for key in (*method, "volatility_adjustment=true", "va=0.01")]
    curve = "maturity,rate\n" + "".join(f"{year},0.03\n" for year in range(1, 21))
    results = close([state(5000)], *overrides, flows=[claim(5, 1000, 1100)], curve=curve)
    costs = [0.06 * 104.5 / 1.03 ** (5 - t) / 1.03 ** (t + 1) for t in range(5)]
    assert results.technical_provisions.risk_margin == exactly(sum(costs))


# The MCR and own funds

NO_VOLUMES = dict.fromkeys(
    ("guaranteed", "discretionary", "unit_linked", "other", "capital_at_risk"), 0
)


@both_rule_sets
@pytest.mark.parametrize(
    ("volume", "factor"), list(zip(NO_VOLUMES, [37, -52, 7, 21, 0.7], strict=True))
)
def test_each_volume_of_the_linear_mcr_has_its_factor_and_a_floor(rules, volume, factor):
    for amount, expected in ((1000, factor), (-1000, 0)):
        mcr = minimum_capital(NO_VOLUMES | {volume: amount}, 100, 1000, 0, rules)
        assert mcr.linear == exactly(100 + expected)


@pytest.mark.parametrize(
    ("linear", "absolute", "expected"),
    [
        (249, 0, 250),
        (251, 0, 251),
        (449, 0, 449),
        (451, 0, 450),
        (300, 299, 300),
        (300, 301, 301),
        (900, 1200, 1200),
    ],
)
def test_the_mcr_keeps_to_its_corridor_and_then_to_its_floor(linear, absolute, expected):
    assert minimum_capital(NO_VOLUMES, linear, 1000, absolute, OLD).total == exactly(expected)


@both_rule_sets
@pytest.mark.parametrize(
    ("excess", "items", "for_scr", "for_mcr"),
    [
        (800, {"subordinated_tier_1": 199}, (800, 199, 0, 0), (800, 199, 0, 0)),
        (800, {"subordinated_tier_1": 201}, (800, 200, 1, 0), (800, 200, 1, 0)),
        (800, {"subordinated_tier_1": 900}, (800, 200, 500, 0), (800, 200, 80, 0)),
        (800, {"subordinated_tier_2": 79}, (800, 0, 79, 0), (800, 0, 79, 0)),
        (800, {"subordinated_tier_2": 499}, (800, 0, 499, 0), (800, 0, 80, 0)),
        (800, {"subordinated_tier_2": 501}, (800, 0, 500, 0), (800, 0, 80, 0)),
        (800, {"subordinated_tier_3": 149}, (800, 0, 0, 149), (800, 0, 0, 0)),
        (800, {"subordinated_tier_3": 151}, (800, 0, 0, 150), (800, 0, 0, 0)),
        (
            800,
            {"subordinated_tier_2": 420, "ancillary_tier_3": 140},
            (800, 0, 420, 80),
            (800, 0, 80, 0),
        ),
        (800, {"ancillary_tier_2": 600, "ancillary_tier_3": 90}, (800, 0, 500, 0), (800, 0, 0, 0)),
        (
            800,
            {"subordinated_tier_1": 200, "foreseeable_dividends": 40},
            (760, 190, 10, 0),
            (760, 190, 10, 0),
        ),
        (800, {"share_capital": 900, "share_premium": 50}, (800, 0, 0, 0), (800, 0, 0, 0)),
        (-100, {"subordinated_tier_1": 60}, (-100, 0, 60, 0), (-100, 0, 60, 0)),
    ],
)
def test_tier_limits_with_an_scr_of_1000_and_an_mcr_of_400(rules, excess, items, for_scr, for_mcr):
    funds = own_funds(OwnFundItems(**items), excess, 0, 0, (1000, 400), rules)
    assert funds.tiers["eligible_for_scr"] == exactly(for_scr)
    assert funds.tiers["eligible_for_mcr"] == exactly(for_mcr)
    assert (funds.eligible_for_scr, funds.eligible_for_mcr) == exactly((sum(for_scr), sum(for_mcr)))


def test_a_tax_asset_is_tier_3_and_surplus_funds_are_tier_1():
    funds = own_funds(OwnFundItems(subordinated_tier_1=200), 800, 300, 200, (1000, 400), OLD)
    assert funds.tiers["eligible_for_scr"] == exactly((600, 150, 50, 150))
    assert funds.tiers["eligible_for_mcr"] == exactly((600, 150, 50, 0))
