"""Each driver of the risk margin, where its run-off has a closed form."""

import numpy as np
import pytest

from tests.engine.solvency.closes import (
    exactly,
    fund,
    supplied,
    with_capital,
)
from tests.folders import failed, value

YEARS = np.arange(5)


def test_lapse_risk_runs_off_with_an_annuity_on_the_lives(linked):
    """A death pays less than the fund, so that a catastrophe is no loss."""
    results = linked(surrender=0.1, fees={"on_fund": 0.01}, death_factor=0.9)
    fees = 50_000 * 0.01 * ((0.9 * 0.99) ** YEARS).sum()
    annuities = np.array([0.9**t * ((0.9 / 1.02) ** YEARS[: 5 - t]).sum() for t in YEARS])
    assert results.solvency.risk_margin.scr[:5] == exactly(0.4 * fees * annuities / annuities[0])


def test_unit_linked_operational_risk_is_on_expenses_alone_and_follows_the_lives(linked):
    results = linked("capital.operational.unit_linked_expenses=400", surrender=0.1)
    assert results.scr.operational == exactly(100)
    assert results.solvency.risk_margin.scr[:5] == exactly(100 * 0.9**YEARS)


def test_catastrophe_risk_follows_the_cover_above_the_fund(linked):
    results = linked(death_factor=1.2, fees={"on_fund": 0.01})
    best_estimate = 50_000 * 0.99**5
    assert results.portfolios["p"].capital_at_risk == exactly(60_000 - best_estimate)
    charge = 0.0015 * (0.99 * 60_000 - best_estimate)
    assert results.solvency.risk_margin.scr[:5] == exactly(charge * (0.99 * 1.02) ** YEARS)


def test_the_reference_insurers_bonuses_absorb_losses_too(tmp_path):
    results = value(fund(tmp_path, False)).results
    gross, net = results.scr.life.total, results.scr.net.life.total
    assert 0 < gross - net < results.technical_provisions.discretionary
    operational = min(0.0045 * results.technical_provisions.best_estimate, 0.3 * gross)
    assert results.solvency.risk_margin.scr[0] == exactly(net + operational)


def test_lines_share_the_margin_as_they_would_have_it_alone(tmp_path):
    """Each runs for one year, and has an operational charge of 4,500."""
    one, x = supplied({"mortality": 1.03e6}, "x", 1)
    other, y = supplied({"lapse_mass": 1.04e6}, "y", 1, line_of_business="with_profit")
    lines = value(with_capital(tmp_path, one, other, x=x, y=y)).results.solvency.lines
    margin = 0.06 * (50_000 + 9_000) / 1.03
    assert lines["other_life"].risk_margin == exactly(margin * 34.5 / 79)
    assert lines["with_profit"].risk_margin == exactly(margin * 44.5 / 79)


@pytest.mark.parametrize(
    ("receivable", "charge"),
    [
        ({"class": "receivable"}, 1500),
        ({"class": "overdue_receivable"}, 9000),
        ({"class": "other_receivable"}, 0),
    ],
)
def test_receivables_are_in_the_margin_if_they_go_with_the_contracts(tmp_path, receivable, charge):
    """The block runs for one year with no life risk, so the cap on operational risk binds."""
    section, rows = supplied({}, years=1)
    due = {"asset_id": "R", "holder": "shareholders", "market_value": 10_000} | receivable
    results = value(with_capital(tmp_path, section, assets=[due], x=rows)).results
    assert results.technical_provisions.risk_margin == exactly(0.06 * 1.3 * charge / 1.03)
    assert results.solvency.default.type_2 == exactly(charge or 1500)
    assert failed(results) == []


def test_receivables_end_with_the_first_year_if_no_premium_is_to_come(tmp_path):
    section, rows = supplied({}, years=40)
    due = {"asset_id": "R", "holder": "shareholders", "market_value": 10_000, "class": "receivable"}
    results = value(with_capital(tmp_path, section, assets=[due], x=rows)).results
    assert results.technical_provisions.risk_margin == exactly(0.06 * 1.3 * 1500 / 1.03)
