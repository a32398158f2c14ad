"""The capital of loans, mortgages, securitisations and foreign positions, by hand."""

import shutil
from math import sqrt

import pytest

from lidstone.engine.api import load_close
from lidstone.engine.inputs.findings import input_findings
from tests.engine.assets.books import (
    asset,
    closed,
    exactly,
    share,
    state,
    subjects,
    supplied,
    write,
    zero,
)
from tests.folders import faults, flat_curve, value

LOAN, MORTGAGE = {"class": "loan", "issuer_kind": ""}, {"class": "mortgage", "issuer_kind": ""}


@pytest.mark.parametrize(("collateral", "percent"), [(100, 7.5), (90, 12.5), (80, 15), (None, 15)])
def test_collateral_lowers_the_stress_of_an_unrated_loan(tmp_path, collateral, percent):
    loan = zero(100, 5, step="unrated", collateral=collateral) | LOAN
    assert closed(tmp_path, [loan]).scr.market.spread == exactly(percent)


def test_a_deposit_is_a_bond_of_a_bank(tmp_path):
    results = closed(tmp_path, [zero(100, 5, step="unrated", kind="") | {"class": "deposit"}])
    assert results.scr.market.spread == pytest.approx(20.65, abs=0.005)
    assert (results.scr.default, results.solvency.balance_sheet.assets["deposits"]) == (0, 100)


@pytest.mark.parametrize(
    ("rules", "loan", "terms", "charge"),
    [
        (2016, 200, {}, 6),
        (2016, 200, {"guarantee": 30}, 1.5),
        (2016, 100, {}, 0),
        (2027, 100, {}, 0.75),
    ],
)
def test_a_mortgage_leaves_spread_and_concentration_for_default(
    tmp_path, rules, loan, terms, charge
):
    held = zero(loan, 5, "", "", collateral=200, **terms) | MORTGAGE
    results = closed(tmp_path, [held], f"rules={rules}")
    market = results.scr.market
    assert (results.scr.default, market.spread, market.concentration) == exactly((charge, 0, 0))
    assert market.interest_up > 0


def test_a_home_is_worth_less_by_the_market_risk_that_it_would_add(tmp_path):
    held = [zero(200, 5, "", "", property_value=250) | MORTGAGE, share(100)]
    results = closed(tmp_path, held)
    market = results.scr.market
    with_home = sqrt(market.total**2 + 2 * 0.75 * 39 * 62.5 + 62.5**2)  # rates rise: no correlation
    assert results.scr.default == exactly(0.15 * (200 - 0.8 * (250 - with_home + market.total)))


@pytest.mark.parametrize(
    ("rules", "recoveries", "spread", "default"),
    [(2016, 10, 37.5, 0), (2027, 10, 0, 90), (2027, 95, 0, 36)],
)
def test_a_defaulted_loan_is_type_2_from_2027(tmp_path, rules, recoveries, spread, default):
    loan = zero(100, 5, step=6, defaulted="yes", collateral=recoveries) | LOAN
    results = closed(tmp_path, [loan], f"rules={rules}")
    assert (results.scr.market.spread, results.scr.default) == exactly((spread, default))


@pytest.mark.parametrize(
    ("kind", "quality", "before", "after"),
    [
        ("senior_sts", "AA/Aa2", 7.4, 5.7),
        ("non_senior_sts", 1, 20.8, 15.6),
        ("senior", 1, 93.8, 23.1),
        ("non_senior", 1, 93.8, 63),
        ("resecuritisation", 0, 100, 100),
        ("senior_sts", "AA", 28, 5.7),
        ("senior", "AA", 100, 100),
    ],
)
def test_securitisations_of_duration_7_add_to_the_bonds(tmp_path, kind, quality, before, after):
    held = zero(100, 7, step=quality, securitisation_type=kind) | {"class": "securitisation"}
    for rules, percent in ((2016, before), (2027, after)):
        results = closed(tmp_path, [held, zero(100, 5)], f"rules={rules}")
        assert results.scr.market.spread == exactly(percent + 7)
        (charges,) = (t for t in results.templates if t.code == "S.26.01.01.02")
        gross = {row.code: row.cells["C0080"] for row in charges.rows}
        assert (gross["R0410"], gross["R0450"]) == exactly((7, percent))


@pytest.mark.parametrize(
    ("kind", "step", "percent"),
    [
        ("infrastructure_project", 3, 14.69),
        ("infrastructure_project", "unrated", 14.69),
        ("infrastructure_corporate", 3, 16.5),
        ("corporate", 3, 22),
        ("infrastructure_project", 4, 38.6),
    ],
)
def test_infrastructure_debt_of_duration_12(tmp_path, kind, step, percent):
    assert closed(tmp_path, [zero(100, 12, step=step, kind=kind)]).scr.market.spread == exactly(
        percent
    )


def test_a_monthly_coupon_shortens_the_duration(shared):
    assert value(shared / "faults/coupon-frequency").results.scr.market.spread == pytest.approx(
        648_254, abs=0.5
    )


def test_the_same_bond_without_the_shared_folder(tmp_path):
    bond = zero(1e7, 3, step=3, coupon=0.06, coupons_per_year=12)
    assert closed(tmp_path, [bond]).scr.market.spread == pytest.approx(648_254, abs=0.5)


def test_each_currency_takes_its_own_interest_shock_and_a_gain_offsets_nothing(tmp_path):
    euro = supplied(0, value_interest_up=-30, value_interest_down=-50)
    dollar = supplied(0, value_interest_up=-25, value_interest_down=20, currency="USD")
    dollar |= {"value_currency_up": 0, "value_currency_down": 0}
    found = closed(tmp_path, [euro, dollar], "assets.curves.USD=usd.csv", usd=flat_curve(0.05))
    market = found.scr.market
    assert (market.interest_up, market.interest_down, market.binding) == (55, 50, "up")


def test_a_foreign_bond_takes_its_own_curve_or_is_a_finding(tmp_path):
    held, usd = [state(100) | {"currency": "USD", "maturity_years": 10}], flat_curve(0.05)
    own = closed(tmp_path, held, "assets.curves.USD=usd.csv", usd=usd)
    assert own.scr.market.interest_up == exactly(100 * (1 - (1.05 / (1 + 0.05 * 1.42)) ** 10))
    lacking = closed(tmp_path, held)
    assert lacking.scr.market.interest_up == exactly(100 * (1 - (1.03 / (1 + 0.03 * 1.42)) ** 10))
    assert ["bonds in other currencies" in subjects(each) for each in (own, lacking)] == [
        False,
        True,
    ]


@pytest.mark.slow
def test_foreign_curves_come_from_the_workbook_and_assets_never_see_the_va(shared, tmp_path):
    held = [state(100) | {"currency": code, "maturity_years": 10} for code in ("EUR", "USD", "CHF")]
    shutil.copy(
        shared / "data/eiopa/EIOPA_RFR_20260630_Term_Structures.xlsx", tmp_path / "rfr.xlsx"
    )
    close = load_close(write(tmp_path, held), ["curve.file=rfr.xlsx"])
    regions = {code: each.region for code, each in close.market.foreign.items()}
    assert regions == {"CHF": "Switzerland", "USD": "United States"}
    with_va = closed(tmp_path, held, "curve.file=rfr.xlsx", "curve.volatility_adjustment=true")
    for name, curve in {"": close.market.curve, "_USD": close.market.foreign["USD"].basic}.items():
        rate = curve.rates[9]
        loss = 100 * (1 - ((1 + rate) / (1 + 1.42 * rate)) ** 10)
        assert with_va.solvency.stresses[f"interest_up{name}"].gross_loss == exactly(loss)


@pytest.mark.parametrize(
    ("code", "percent"), [("BGN", 1.81), ("XOF", 2.18), ("XAF", 1.96), ("KMF", 2)]
)
def test_currencies_that_are_pegged_to_the_euro(tmp_path, code, percent):
    assert closed(tmp_path, [share(100, currency=code)]).scr.market.currency == exactly(percent)


def test_a_forward_sale_hedges_for_the_part_of_the_year_that_it_runs(tmp_path):
    terms = {"nominal": 40, "currency": "USD", "side": "sell", "maturity_years": 0.5}
    held = [share(100, currency="USD"), asset("fx_forward", 0, "Dealer", 2, **terms)]
    assert closed(tmp_path, held).scr.market.currency == exactly(25 - 0.5 * 10 / sqrt(1.03))


def test_a_swap_hedges_and_is_a_counterparty(tmp_path):
    """A bond at par and a swap that pays its coupon are a floater, which no rate moves."""
    terms = {"nominal": 1000, "coupon": 0.03, "maturity_years": 10}
    swap = asset("swap", 0, "Dealer", 2, side="pay", margining="bilateral", **terms)
    bare, hedged = (closed(tmp_path, [state(1000) | terms, *more]) for more in ([], [swap]))
    assert hedged.scr.market.total == exactly(0)
    (exposure,) = hedged.solvency.default.exposures
    assert exposure.loss_given_default == exactly(0.9 * 0.5 * bare.scr.market.total)


def findings(folder):
    return [f"{each.subject}. {each.text}" for each in input_findings(load_close(folder))]


@pytest.mark.parametrize(
    ("coupon", "to", "stresses"),
    [
        (0.035, "call", "interest_up, spread"),
        (0.025, "maturity", "interest_down"),
        (0.09, "call", ""),
    ],
)
def test_a_stress_that_would_change_the_call_is_a_finding(tmp_path, coupon, to, stresses):
    years = 3 if to == "call" else 10
    worth = 100 * (coupon * (1 - 1.03**-years) / 0.03 + 1.03**-years)
    bond = zero(worth, 10, nominal=100, coupon=coupon, call_date="2029-06-30", priced_to=to)
    told = [each for each in findings(write(tmp_path, [bond])) if each.startswith("callable")]
    assert [f"holds in {stresses}." in each for each in told] == ([True] if stresses else [])


DEALT = {"nominal": 1000, "maturity_years": 5, "side": "buy"}
PUT = (
    asset("equity_option", 50, "Dealer", 2, strike=1, option_type="put", equity_type="type_1")
    | DEALT
)
SWAP = asset("swap", 0, "Dealer", 2, coupon=0.03) | DEALT | {"side": "pay"}
SWAPTION = (
    asset("swaption", 30, "Dealer", 2, coupon=0.03, swap_years=5, option_type="payer") | DEALT
)
FORWARD = asset("fx_forward", 0, "Dealer", 2, currency="USD") | DEALT


@pytest.mark.parametrize(
    ("row", "odd"),
    [
        (zero(100, 5), 20),
        (zero(100, 5), 140),
        (SWAP, 200),
        (PUT, 900),
        (SWAPTION, 400),
        (FORWARD, 600),
    ],
)
def test_a_market_value_that_nothing_plausible_explains_names_its_row(tmp_path, row, odd):
    found = findings(write(tmp_path, [row, row | {"market_value": odd}]))
    (told,) = (each for each in found if "no plausible" in each)
    assert "explains. A1 (assets.csv, row 3), worth" in told


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (asset("warrant", 1), "column class: 'warrant' is none of"),
        (zero(100, None), "maturity_years: is needed for a bond, unless it has a maturity_date"),
        (zero(100, None, maturity_date="2026-06-30"), "maturity_date: is not after the valuation"),
        (zero(100, None, maturity_date="soon"), "maturity_date: 'soon' is not a date"),
        (zero(100, 5, coupons_per_year=3), "coupons_per_year: '3' is none of 1, 2, 4, 12"),
        (zero(100, 5, margin=0.01), "margin: has an effect only where rate_type is floating"),
        (zero(100, 5, call_date="2028-01-01"), "priced_to: must be call or maturity"),
        (zero(100, 5) | MORTGAGE, "property_value: a mortgage needs"),
        (zero(100, 5) | {"class": "securitisation"}, "securitisation_type: must be senior_sts or"),
        (SWAP | {"side": "buy"}, "side: must be receive or pay for a swap"),
        (SWAP | {"rate_type": "inflation"}, "rate_type: inflation derivatives are not priced"),
        (zero(100, 5, side="sell"), "side: only a derivative can be sold short"),
        (zero(100, 5, securitisation_type="senior"), "securitisation_type: has an effect only"),
        (SWAP | {"coupon": None}, "coupon: is needed for a swap"),
        (PUT | {"side": "sell"}, "market_value: must be at least 0 for an option that is bought"),
        (PUT | {"strike": None}, "strike: is needed for an equity_option"),
        (FORWARD | {"currency": "EUR"}, "currency: must name the foreign currency"),
    ],
)
def test_a_fault_names_the_row_and_the_column(tmp_path, row, message):
    (fault,) = faults(write(tmp_path, [state(100), row]))
    assert "assets.csv, row 3" in fault
    assert message in fault
