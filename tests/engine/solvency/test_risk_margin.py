"""Each driver of the risk margin, where its run-off has a closed form."""

import numpy as np
import pytest

from tests.engine.products import savers
from tests.engine.solvency.closes import (
    CAPITAL,
    CASH,
    exactly,
    fund,
    supplied,
    table,
    with_capital,
)
from tests.folders import value

YEARS = np.arange(5)


@pytest.fixture
def linked(tmp_path):
    """A fund of 50,000 that is paid out in five years, at 2% interest and without deaths."""

    def call(*overrides, **changes):
        policy = {"policy_id": "A", "sex": "F", "age_at_entry": 40, "count": 1, "premium": 0}
        policy |= {
            "term_years": 8,
            "duration_months": 36,
            "payout_years": 1,
            "may_surrender": "surrender" in changes,
        }
        policy |= {"fund_value": 50_000, "equity_share": 0.5}
        held = {"equity_type": "type_1", "issuer_kind": "corporate", "credit_quality": 3}
        settings = {"product": "unit_linked", "premium_type": "single", "contract_boundary": 0}
        settings |= {"mortality_factor": 0, "death_factor": 1, "bond_fund_years": 6}
        settings |= {"fees": {}, "expenses": {"maintenance": 0}, "look_through": held}
        sections = {"capital": CAPITAL, "assets": {"file": "assets.csv"}, "scenarios": None}
        portfolios = {"p": (settings | changes, [policy])}
        folder = savers.write(tmp_path, portfolios, tables={"assets": table(CASH)}, **sections)
        return value(folder, *overrides).results

    return call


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
