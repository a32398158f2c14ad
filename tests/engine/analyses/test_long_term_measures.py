"""The transitional deduction, S.22.01, and the VA of the 2027 rules."""

import math

import pytest

from lidstone.engine.market.curves.company_va import CompanyVaSettings, company_va
from lidstone.engine.results.qrt.measures import with_measures_template
from tests.engine.analyses.by_hand import figures, figures_of
from tests.engine.solvency.closes import NAMED, exactly, supplied, table, with_capital
from tests.folders import failed, faults, value

GAP_OF_160 = "capital.transitional_deduction={provisions=1_160_000, former_provisions=1_000_000}"
LIQUID = "maturity,rate\n" + "".join(f"{year},0.03\n" for year in range(1, 21))
VA = "curve.volatility_adjustment=true", "curve.ufr=0.033"
LLFR = (*VA, "rules=2027", "curve.extrapolation=llfr", "curve.alpha=0.11")
LLFR += ("curve.first_smoothing_point=20", "curve.llfr_start=15")


def cells(results, code):
    tables = (each for each in results.templates if each.code.startswith(code))
    return {(r.code, c): v for each in tables for r in each.rows for c, v in r.cells.items()}


@pytest.fixture
def million(tmp_path):
    """Provisions of a million that bear no risk, and so have no risk margin but operational."""
    section, rows = supplied({})
    return with_capital(tmp_path, section, x=rows)


def due_in_ten_years(folder, bond_nominal=0, **more):
    """A million that is owed in ten years, and cash; perhaps also a bond without a spread."""
    unaffected = '"mortality", "longevity", "disability", "expense", "revision", "catastrophe"'
    section = (
        'portfolio.x = {product = "external", policies = "x.csv", supplies = "cash_flows", '
        'line_of_business = "other_life", capital_at_risk = 0, '
        f'unaffected = [{unaffected}, "lapse_up", "lapse_down", "lapse_mass"]}}\n'
    )
    rows = table({"item_id": "A", "years": 10, "premiums": 0, "claims": 1e6, "expenses": 0})
    bond = {"asset_id": "B", "holder": "shareholders", "class": "bond", "nominal": bond_nominal}
    bond |= {"market_value": bond_nominal / 1.03**10, "coupon": 0, "maturity_years": 10, **NAMED}
    assets = [bond | {"issuer_kind": "corporate"}] if bond_nominal else []
    return with_capital(folder, section, assets=assets, x=rows, curve=LIQUID, **more)


@pytest.mark.parametrize(
    ("day", "more", "amount"),
    [
        ("2026-06-30", [], 60_000),
        ("2026-12-31", [], 60_000),
        ("2027-03-31", [], 50_000),
        ("2032-03-31", [], 0),
        ("2040-03-31", [], 0),
        ("2026-06-30", ["capital.transitional_deduction.limit=45_000"], 45_000),
    ],
)
def test_the_deduction_runs_off_by_sixteenths(million, day, more, amount):
    results = value(million, GAP_OF_160, f"valuation_date={day}", *more).results
    assert results.solvency.transitional_deduction.amount == exactly(amount)
    assert failed(results) == []


def test_without_the_deduction_provisions_rise_by_60_and_own_funds_fall_by_45(million):
    taxed = "capital.tax.rate=0.25", "capital.tax.net_assets=-500_000"
    results = value(million, GAP_OF_160, *taxed).results
    found, provisions = cells(results, "S.22.01"), cells(results, "S.12.01")
    assert [found["R0010", "C0030"], found["R0020", "C0030"]] == exactly([60_000, -45_000])
    assert [found["R0010", c] for c in ("C0050", "C0070", "C0090", "C0100")] == exactly(
        [0, 0, 0, 6e4]
    )
    assert provisions["R0120", "C0150"] == exactly(-60_000)
    assert provisions["R0200", "C0150"] == exactly(found["R0010", "C0010"])
    assert cells(results, "S.02.01")["R0670", "C0010"] == exactly(940_000)
    without = results.long_term_measures.without_deduction
    assert figures(without) == figures_of(million, *taxed, small=())

    wrong = without.model_copy(update={"technical_provisions": without.technical_provisions + 1})
    measures = results.long_term_measures.model_copy(update={"without_deduction": wrong})
    broken = with_measures_template(results.model_copy(update={"long_term_measures": measures}))
    assert failed(broken) == ["templates: S.22.01 agrees with S.12.01"]


def test_a_close_without_measures_has_no_s2201(million):
    assert cells(value(million).results, "S.22.01") == {}


def test_a_company_that_needs_the_va_is_told_so(tmp_path):
    settings = *VA, "curve.extrapolation=smith-wilson", "curve.va=0.01"
    results = value(
        due_in_ten_years(tmp_path), *settings, "capital.other.liabilities=130_000"
    ).results
    found, rise = cells(results, "S.22.01"), 1e6 * (1.03**-10 - 1.04**-10)
    assert [found["R0010", "C0070"], found["R0020", "C0070"]] == exactly([rise, -rise])
    assert cells(results, "S.12.01")["R0340", "C0150"] == exactly(found["R0010", "C0060"])
    assert found["R0120", "C0060"] < 1 < found["R0120", "C0010"]
    subjects = [finding.subject for finding in results.findings]
    assert "the SCR is not covered without the long-term measures" in subjects
    assert failed(results) == []


@pytest.mark.parametrize("nominal", [0, 4e5, 2e6])
def test_the_cssr_of_one_bond_against_one_payment(tmp_path, nominal):
    folder = due_in_ten_years(tmp_path, nominal)
    results = value(folder, *LLFR, "curve.company_va.risk_corrected_spread=0.006").results
    notional = 0.85 * 0.006
    ratio = min(nominal * -math.expm1(-10 * notional) / (1e6 * (1 - (1 + notional) ** -10)), 1)
    assert results.company_va.sensitivity_ratio == pytest.approx(ratio, rel=1e-9)
    assert results.company_va.va == round(ratio * notional, 4) == (results.curve.va or 0)
    by_hand = figures_of(folder, *LLFR, f"curve.va={round(ratio * notional, 4)}", small=())
    assert figures(results.as_answer) == by_hand


@pytest.mark.parametrize(
    ("given", "falls", "va"),
    [
        ({}, (60, 100), 0.0031),  # 85% · 60% · 60 bp is 30.6 bp
        ({}, (60, -5), 0.0051),
        ({"own_adjustment": 1.05}, (120, 100), 0.0054),
        ({"risk_corrected_spread": -0.002}, (-40, -100), -0.0007),
        # 150 bp · 50% lies halfway up the band: 85% · (60 bp + ½ · (150 bp − 78 bp)) · 60%
        ({"country_spread": 0.015, "country_debt_share": 0.5}, (60, 100), 0.0049),
        ({"sensitivity_ratio": 0.2}, None, 0.001),
    ],
)
def test_the_formula_of_the_va(given, falls, va):
    settings = CompanyVaSettings(**{"risk_corrected_spread": 0.006, **given})
    assert company_va(settings, falls).va == pytest.approx(va, abs=1e-12)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["curve.matching_adjustment=0.01"], "the matching adjustment is not covered"),
        (["capital.ring_fenced_funds=true"], "ring-fencing is not covered"),
        (["capital.transitional_rates=0.003"], "a transitional measure is not covered"),
        ([GAP_OF_160.replace("1_160", "960")], "so there is nothing to deduct"),
        ([GAP_OF_160.replace("}", ", portfolios=['y']}")], "there is no portfolio 'y'"),
        (
            [*LLFR, "rules=2016", "curve.company_va.risk_corrected_spread=0.006"],
            "belongs to the rules of 2027",
        ),
    ],
)
def test_what_is_refused(tmp_path, settings, message):
    (fault,) = faults(due_in_ten_years(tmp_path), *settings)
    assert message in fault
