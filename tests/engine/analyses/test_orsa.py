"""The projection for the ORSA, on a company of term assurances and cash, at 3% interest."""

import json

import pytest

from lidstone.engine.analyses.studies.orsa import study
from lidstone.engine.api import InputError, load_close
from tests.engine.solvency.closes import NAMED, exactly, supplied, with_capital, with_term
from tests.folders import HEADER, faults, value

SHARE = {"asset_id": "E", "holder": "shareholders", "class": "equity", "market_value": 2e5}
SHARE |= NAMED | {"equity_type": "type_1"}
NEW = "orsa.new_business=[{portfolio='term', policies='new.csv', volumes=[2, 0], received=50}]"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    new = HEADER + "A,F,35,12,0,10,90000,300\n"
    return with_term(tmp_path_factory.mktemp("orsa"), SHARE, new=new)


def projected(folder, *overrides, years=2):
    orsa, controls = study(load_close(folder, overrides), years)
    assert all(each.passed for each in controls)
    return orsa


def before_margin(year):
    return year.excess + year.risk_margin


def test_without_a_plan_the_company_runs_off_on_the_forward_curve(folder):
    orsa, today = projected(folder), value(folder).results
    years = orsa.years
    assert "The rules of 2027 apply from year 1." in orsa.assumed[-1]
    assert (years[0].own_funds, years[0].scr) == (today.own_funds.eligible_for_scr, today.scr.total)
    assert [each.rules for each in years] == ["2016", "2027", "2027"]
    opening = before_margin(years[0])
    assert [before_margin(each) for each in years] == exactly([opening * 1.03**t for t in range(3)])


def test_the_controls_hold_when_all_assets_are_gone(folder):
    assert projected(folder, "orsa.dividends=3.3e11", years=4).years[-1].assets == 0


def test_returns_and_dividends_move_the_excess_by_their_amounts(folder):
    plain = projected(folder, years=1).years[1]
    planned = projected(folder, "orsa.returns.equity=0.04", "orsa.dividends=700", years=1).years[1]
    shares = plain.excess - planned.excess - 700
    assert -shares == pytest.approx(0.04 * 2e5 * 1.03, rel=1e-3)  # a few are sold for the dividend


def test_tax_is_paid_on_the_last_year_s_profit(folder):
    untaxed, taxed = (projected(folder, f"capital.tax.rate={rate}").years for rate in (0, 0.25))
    profit = untaxed[1].excess - untaxed[0].excess
    assert [each.flows["tax"] for each in taxed] == exactly([0, 0, 0.25 * profit])
    assert taxed[2].excess - taxed[0].excess == exactly(
        0.75 * (untaxed[2].excess - untaxed[0].excess)
    )


def test_new_business_adds_its_value_at_the_start_of_its_year(folder):
    worth = (
        50
        - value(folder, "portfolio.term.policies=new.csv").results.portfolios["term"].best_estimate
    )
    plain, writing = projected(folder).years[2], projected(folder, NEW).years[2]
    assert before_margin(writing) - before_margin(plain) == exactly(2 * worth * 1.03**2)
    assert writing.risk_margin > plain.risk_margin


def test_an_adverse_path_leaves_the_central_one_in_its_year(folder):
    costs = "portfolio.term.expenses.maintenance=48"
    paths = f"orsa.path=[{{name='a', year=1, equity=-0.5}}, {{name='b', year=0, set=['{costs}']}}]"
    orsa = projected(folder, paths)
    crash, dearer = (each.years for each in orsa.paths)
    assert crash[0] == orsa.years[0]
    losses = [orsa.years[t].excess - crash[t].excess for t in (1, 2)]
    assert losses == pytest.approx([1e5 * 1.03, 1e5 * 1.03**2], rel=1e-3)  # claims sell a few
    expected = [each.best_estimate for each in projected(folder, costs).years]
    assert [each.best_estimate for each in dearer] == exactly(expected)


def test_a_path_that_changes_the_plan_keeps_the_new_business(folder):
    orsa = projected(folder, NEW, "orsa.path=[{name='a', year=0, set=['orsa.dividends=700']}]")
    central, paying = orsa.years, orsa.paths[0].years
    assert [each.best_estimate for each in paying] == [each.best_estimate for each in central]
    assert central[1].excess - paying[1].excess == exactly(700)


def test_a_path_keeps_the_aged_counts_of_a_file_that_has_none(tmp_path):
    policies = HEADER.replace("count,", "") + "A,M,40,25,14,100000,900\n"
    same = "portfolio.term.expenses.maintenance=24.000000001"
    path = f"orsa.path=[{{name='a', year=1, set=['{same}']}}]"
    orsa = projected(with_term(tmp_path, policies=policies), path, years=1)
    assert orsa.paths[0].years[1].best_estimate == exactly(orsa.years[1].best_estimate)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (NEW.replace("'term'", "'tern'"), "no such portfolio"),
        (NEW.replace("new.csv", "absent.csv"), "absent.csv"),
        ("orsa.path=[{name='a', year=1}]", "changes nothing"),
        ("orsa.path=[{name='a', year=1, set=['curve.file=x.csv']}]", "and not curve.file"),
        ("orsa.path=[{name='a', year=1, set=[\"" + NEW.replace("new.", "no.") + '"]}]', "no.csv"),
        ("orsa.reinvestment={equity=0.6, property=0.6}", "more than 1"),
    ],
)
def test_a_plan_that_makes_no_sense_is_refused(folder, setting, message):
    assert message in faults(folder, setting)[0]


def test_a_product_that_cannot_be_aged_is_refused_by_name(tmp_path):
    section, rows = supplied({})
    with pytest.raises(InputError, match=r"portfolio\.x: cannot be rolled forward"):
        study(load_close(with_capital(tmp_path, section, x=rows)))


@pytest.mark.slow
def test_the_command_writes_a_study(folder, tmp_path, lidstone, server, no_pdf):
    path, out = "orsa.path=[{name='Crash', year=1, equity=-0.5}]", tmp_path / "study"
    done = lidstone(
        "study", "orsa", folder, "--out", out, "--years", 1, "--set", NEW, "--set", path
    )
    assert done.code == 0, done.err
    years = json.loads((out / "study.json").read_bytes())["content"]["years"]
    assert [each["year"] for each in years] == [0, 1]
    assert {"best_estimate", "own_funds", "scr", "solvency_ratio"} <= set(years[1])
    assert "Crash" in (out / "report.html").read_text(encoding="utf-8")
    assert "is of a study" in lidstone("render", out, "--out", tmp_path / "again").err
    assert (out / "inputs" / "new.csv").is_file()
