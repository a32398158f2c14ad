"""Waiting periods, and rates that depend on the time spent in a state."""

import numpy as np
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.core.pointers import figures
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.aged_units import aged_portfolio
from lidstone.engine.valuation.valuer import Valuer
from tests.engine.products.multi_state import test_portfolio
from tests.engine.products.multi_state.contracts import move
from tests.engine.solvency.closes import exactly
from tests.engine.solvency.test_health import POLICY, V, close, contract
from tests.folders import failed, faults, value
from tests.plain import claim_duration

FACTORS = [(3, 5.0), (12, 2.0)]
TERMS = {"inception": 0.05, "recovery": 0.3, "death": 0.01, "interest": 0.03, "waiting": 3}
TERMS |= {"factors": FACTORS, "benefit": 1000, "premium": 10}


def by_duration(*pairs):
    return [{"to_months": months, "factor": factor} for months, factor in pairs]


def claim(months, name="B"):
    return POLICY | {"policy_id": name, "state": "disabled", "months_in_state": str(months)}


@pytest.mark.parametrize("timing", ["arrears", "advance", "continuous"])
def test_it_agrees_with_following_each_claim_from_its_onset(tmp_path, timing):
    often = {"amount": 12_000} if timing == "continuous" else {"amount": 1000, "per_year": 12}
    terms = contract() | {"states": ["active", "disabled", "dead"], "end_age": 56}
    terms["transition"] = [
        move("active", "disabled", "disability", 0.05),
        move(
            "disabled",
            "active",
            "recovery",
            0.3,
            by_duration=by_duration(*FACTORS),
            band=[0.8, 1.2],
        ),
        *(move(state, "dead", "mortality", 0.01) for state in ("active", "disabled")),
    ]
    terms["payment"] = [
        {"state": "disabled", "timing": timing, "waiting_months": 3, **often},
        {"state": "active", "amount": -10, "per_year": 12, "timing": "advance"},
    ]
    valued = value(close(tmp_path, terms, [POLICY, claim(1), claim(7, "C"), claim(40, "D")]))
    given = TERMS | {"timing": timing}
    expected = [claim_duration.value(given, 72, months) for months in (None, 1.5, 7.5, 40.5)]
    # Lidstone knows a duration only to the month, which errs by the square of a month's recoveries.
    assert valued.policies["best_estimate"].tolist() == pytest.approx(expected, rel=2e-3)
    assert failed(valued.results) == []
    reserves = valued.results.portfolios["p"].multi_state.contract
    assert reserves.best_estimate == pytest.approx(expected[0], rel=2e-3)
    assert reserves.best_estimate < reserves.gradient < reserves.worst_case


def test_yearly_probabilities_give_the_closed_form(tmp_path):
    """Nobody falls ill again. A claim that began today is first paid in two years."""
    terms = contract(premium=0)
    terms["transition"][0]["probability"] = {"a": 0.0}
    terms["transition"][1]["by_duration"] = by_duration((12, 2.0), (36, 1.5))
    terms["payment"][0]["waiting_months"] = 24
    valued = value(close(tmp_path, terms, [claim(0), claim(24, "C")]))
    staying = 0.95 - 0.3 * np.array([2, 1.5, 1.5, *[1] * 9])
    new, old = (10_000 * np.cumprod(V * each) for each in (staying[:10], staying[2:]))
    assert valued.policies["best_estimate"].tolist() == exactly([new[1:].sum(), old.sum()])
    assert failed(valued.results) == []


@pytest.mark.parametrize("key", ["intensity", "probability"])
def test_factors_of_one_give_the_markov_model(tmp_path, key):
    def timed(terms):
        for number in (1, 3):
            terms["transition"][number]["by_duration"] = by_duration((12, 1.0))

    markov = test_portfolio.folder_of(tmp_path / "markov", key)
    with_cells = test_portfolio.folder_of(tmp_path / "cells", key, change=timed)
    heading, *rows = (markov / "policies.csv").read_text().splitlines()
    rows = [f"{row},{months}" for row, months in zip(rows, (0, 30, 5), strict=True)]
    (with_cells / "policies.csv").write_text("\n".join([f"{heading},months_in_state", *rows]))
    more = ["portfolio.p.investment_expenses=0.01", "portfolio.p.line_of_business=health"]
    one, other = (
        dict(figures(value(each, *more).results, skipping={"controls", "transitions"}))
        for each in (markov, with_cells)
    )
    # The worst case splits a step where any cell switches, and is good to 1e-6.
    assert other == pytest.approx(one, rel=1e-6, abs=1e-6)
    rest = [at for at in one if "worst_case" not in at and "multi_state" not in at]
    assert [other[at] for at in rest] == exactly([one[at] for at in rest])


@pytest.mark.parametrize(("key", "months"), [("intensity", 5), ("probability", 24)])
def test_ageing_keeps_the_claims_durations(tmp_path, key, months):
    """Today's value is that of the flows until then, plus that of the rows as they then stand."""
    terms = contract(key=key)
    terms["transition"][1]["by_duration"] = by_duration((12, 2.0))
    terms["payment"][0]["waiting_months"] = 12
    folder = close(tmp_path, terms, [POLICY, claim(2), claim(30, "C")])
    today, loaded = value(folder), load_close(folder)
    economy = Economy.of(loaded.market)
    later = aged_portfolio(loaded.portfolios["p"], months, economy)
    then = Valuer(later.product, later.policies, economy).best_estimates().sum()
    to_come = today.cash_flows.query("month >= @months")["present_value"].sum()
    assert then * V ** (months / 12) == exactly(to_come)


def test_durations_that_make_no_sense_are_refused(tmp_path):
    terms = contract()
    terms["payment"][0]["waiting_months"] = 12
    (fault,) = faults(close(tmp_path, terms, [POLICY, claim("")]))
    assert "months_in_state" in fault
    assert "is empty, but the contract depends on the time in 'disabled'" in fault
    terms["payment"][0]["waiting_months"] = 6
    terms["transition"][1]["by_duration"] = by_duration((24, 2.0), (12, 1.5))
    found = " ".join(faults(close(tmp_path, terms)))
    assert "must be whole years" in found
    assert "must rise" in found
