"""Ratings, special issuers, overdrafts, and what no sub-module covers. All figures by hand."""

import shutil
from math import sqrt

import pytest

from lidstone.engine.assets.ratings import UNRATED, assessment
from tests.engine.assets.books import asset, closed, exactly, share, state, subjects, write, zero
from tests.folders import faults, value

LETTERS = {
    0: "AAA Aaa aaa AAA(sf) 0 0.0",
    1: "AA+ AA AA− Aa1 Aa3 AA(low) A-1+ F1+ P-1 AA/Aa3/BBB",
    2: "A+ A A- A1 A2 A3 A-1 F1 P-2 AA-/A1/BBB+ A/NR CQS2",
    3: "BBB+ BBB- Baa2 A-2 A-3 F2 F3 P-3 AA-/BBB+ 1/3 3,0",
    4: "BB+ Ba3 NP",
    5: "B+ B2",
    6: "CCC+ Caa1 CC Ca C SD D",
    UNRATED: "unrated NR nr/WR",
}


@pytest.mark.parametrize("step", LETTERS)
def test_ratings_in_letters_and_the_second_best_of_several(step):
    words = LETTERS[step].split()
    assert {word: assessment(word).step for word in words} == dict.fromkeys(words, step)


@pytest.mark.parametrize("word", ["7", "9", "AAAA", "N/A", "AB", "AA/", "2.5", "good"])
def test_what_is_no_rating_is_not_guessed(word):
    assert assessment(word) is None


def test_an_unknown_rating_names_its_row(tmp_path):
    (fault,) = faults(write(tmp_path, [state(100), zero(100, 5, step="AB")]))
    assert "row 3" in fault
    assert "column credit_quality: 'AB' is no step" in fault


def test_a_file_with_letters_gives_the_figures_of_one_with_steps(shared, tmp_path):
    lettered = shared / "faults/refused-ratings"
    text = (shutil.copytree(lettered, tmp_path / "steps") / "assets.csv").read_text()
    for letters, step in {",AA-,": ",1,", ",A+,": ",2,", ",Baa2,": ",3,"}.items():
        text = text.replace(letters, step)
    (tmp_path / "steps/assets.csv").write_text(text)
    assert value(lettered).results.scr == value(tmp_path / "steps").results.scr


@pytest.mark.parametrize(
    ("terms", "percent"),
    [
        ({"kind": "corporate"}, 15),
        ({"kind": "bank"}, 5 / 27 * 12.5 + 22 / 27 * 22.5),  # 20.65
        ({"kind": "covered"}, 5 / 27 * 12.5 + 22 / 27 * 22.5),
        ({"kind": "bank", "step": "A"}, 7),
        ({"kind": "insurer"}, 5 / 27 * 12.5 + 22 / 27 * 22.5),
        ({"kind": "insurer", "solvency_ratio": 2.5}, 5.5),
        ({"kind": "insurer", "solvency_ratio": 1.485}, (7 + 12.5) / 2),
        ({"kind": "insurer", "solvency_ratio": 0.5}, 37.5),
        ({"kind": "regional_government"}, 5.5),
        ({"kind": "regional_government", "step": 0}, 5.5),
    ],
)
def test_the_spread_stress_of_special_issuers_at_a_duration_of_5(tmp_path, terms, percent):
    results = closed(tmp_path, [zero(100, 5, **{"step": "unrated"} | terms)])
    assert results.scr.market.spread == exactly(percent)


@pytest.mark.parametrize(
    ("rules", "terms", "factor", "threshold"),
    [
        (2016, {"kind": "other_government", "step": 3}, 0.21, 150),
        (2027, {"kind": "other_government", "step": 3}, 0.12, 300),
        (2027, {"kind": "other_government", "step": 2}, 0, 300),
        (2027, {"kind": "other_government", "step": "unrated"}, 0.73, 150),
        (2016, {"kind": "regional_government", "step": "unrated"}, 0.12, 150),
        (2027, {"kind": "regional_government", "step": "unrated"}, 0.12, 300),
        (2016, {"kind": "insurer", "step": "unrated", "solvency_ratio": 1.8}, 0.21, 300),
    ],
)
def test_the_concentration_step_of_special_issuers(tmp_path, rules, terms, factor, threshold):
    results = closed(tmp_path, [zero(1000, 1, **terms), state(9000)], f"rules={rules}")
    assert results.scr.market.concentration == exactly(factor * (1000 - threshold))


@pytest.mark.parametrize(("code", "doubted"), [("USD", True), ("SEK", False), ("EUR", False)])
def test_a_member_states_debt_in_dollars_is_doubted(tmp_path, code, doubted):
    results = closed(tmp_path, [state(100) | {"currency": code}])
    assert any("taken to be exempt" in each.subject for each in results.findings) == doubted


def test_an_overdraft_is_a_liability_and_lowers_no_exposure(tmp_path):
    cash = [asset("cash", 5000, "Bank", 3), asset("cash", -2000, "Bank", 3), asset("cash", -100)]
    results = closed(tmp_path, cash)
    sheet = results.solvency.balance_sheet
    assert (sheet.assets["cash"], sheet.liabilities["overdrafts"]) == (5000, 2100)
    assert results.scr.default == exactly(3 * 5000 * sqrt(0.0024 * 0.9976))


def test_a_short_balance_in_a_currency_offsets_the_assets_in_it(tmp_path):
    held = [share(100, currency="USD"), asset("cash", -40, currency="USD")]
    results = closed(tmp_path, [*held, state(500) | {"currency": "DKK"}])
    assert results.scr.market.currency == exactly(15 + 1.95)


@pytest.mark.parametrize(
    ("kind", "equity", "default"),
    [("unspecified", 490, 0), ("receivable", 0, 150), ("riskless", 0, 0)],
)
def test_other_assets_are_type_2_equity_unless_the_user_says(tmp_path, kind, equity, default):
    overrides = (
        "capital.other.assets=600",
        "adjustment=[{item='other_assets', amount=400, reason='Late'}]",
        f"capital.other.assets_are={kind}",
        "assets.control_totals={rows=1, market_value=5000}",
    )
    results = closed(tmp_path, [state(5000)], *overrides)
    assert (results.scr.market.equity, results.scr.default) == exactly((equity, default))
    assert results.solvency.balance_sheet.total_assets == 6000
    assert ("other assets count as type 2 equity" in subjects(results)) == bool(equity)
