"""Sensitivities and reverse stresses on closes so small that they have closed forms."""

import math
from typing import get_args

import numpy as np
import pytest

from lidstone.engine.api import InputError, load_close, what_if, write_example
from lidstone.engine.assets.pricing import priced
from lidstone.engine.basis.shift import Option
from lidstone.engine.inputs.what_ifs import after_move
from lidstone.engine.products.catalogue import products
from lidstone.engine.products.scaling import _KEYS
from lidstone.engine.valuation.what_if_settings import Move
from tests.engine.analyses.by_hand import figures, figures_of
from tests.engine.solvency.closes import NAMED, exactly, supplied, with_capital, with_term
from tests.folders import faults, flat_curve, value, write_close

OWN = {"holder": "shareholders", **NAMED}
HOUSE = OWN | {"asset_id": "H", "class": "property", "market_value": 2e5, "issuer": "House"}
ZERO_BOND = OWN | {"asset_id": "B", "class": "bond", "market_value": 7e4, "nominal": 1e5}
ZERO_BOND |= {"coupon": 0, "maturity_years": 10, "issuer_kind": "corporate"}
SMITH_WILSON = "curve.extrapolation=smith-wilson", "curve.ufr=0.033"


def ask(folder, *overrides, **question):
    return what_if(load_close(folder, overrides), [{"name": "a", **question}])


def test_a_bond_is_priced_again_at_its_own_spread(tmp_path):
    folder = with_term(tmp_path, ZERO_BOND, HOUSE)
    found = ask(folder, spreads=0.01, property=-0.25)
    loss = 7e4 * -math.expm1(-0.1) + 5e4
    assert found.base.own_funds - found.sensitivities[0].own_funds == exactly(loss)

    (moved,) = ask(folder, rates=0.01).sensitivities
    bond = ZERO_BOND | {"market_value": 7e4 * (1.03 / 1.04) ** 10}
    assert figures(moved) == figures_of(
        with_term(tmp_path, bond, HOUSE, curve=flat_curve(0.04)), small=()
    )


@pytest.mark.parametrize("column", ["property_value", "collateral"])
def test_the_home_behind_a_mortgage_falls_with_property(tmp_path, column):
    loan = ZERO_BOND | {"class": "mortgage"}
    (moved,) = ask(with_term(tmp_path, loan | {column: 8e4}), property=-0.25).sensitivities
    assert figures(moved) == figures_of(with_term(tmp_path, loan | {column: 6e4}), small=())


def test_every_instrument_keeps_its_implied_figure(tmp_path):
    """So swaps, options, loans and foreign bonds follow as their own prices would."""
    write_example(tmp_path, policies=60)
    before = load_close(tmp_path, ["sensitivity=[]"])
    after = after_move(before, Move(rates=0.01, spreads=0.004, equity=-0.2))
    old, new = (priced(each.assets, each.market).implied for each in (before, after))
    assert new == pytest.approx(old + 0.004 * before.assets.dated, abs=1e-8, nan_ok=True)
    dollar = after.market.foreign["USD"].basic.rates - before.market.foreign["USD"].basic.rates
    assert dollar == pytest.approx(0.01)
    assert np.isfinite(after_move(before, Move(equity=-1.0)).assets.market_value).all()


def test_swap_quotes_move_and_the_ufr_stays(tmp_path):
    def curve(shift):
        quotes = {1: 0.02, 5: 0.024, 10: 0.027, 20: 0.028}
        return "maturity,swap_rate\n" + "".join(f"{m},{r + shift}\n" for m, r in quotes.items())

    settings = *SMITH_WILSON, "curve.credit_risk_adjustment=0.001"
    (moved,) = ask(with_term(tmp_path, curve=curve(0)), *settings, rates=0.01).sensitivities
    assert figures(moved) == figures_of(with_term(tmp_path, curve=curve(0.01)), *settings, small=())


def test_eiopas_workbook_is_extrapolated_again(tmp_path, shared):
    workbook = shared / "data" / "eiopa" / "EIOPA_RFR_20260630_Term_Structures.xlsx"
    settings = f"curve.file='{workbook}'", "curve.volatility_adjustment=true"
    close = load_close(with_term(tmp_path), settings)
    before, after = (c.market.curve for c in (close, after_move(close, Move(rates=0.01))))
    # The workbook's rates have five decimals, with and without the VA.
    assert after.spot([1, 20]) == pytest.approx(before.spot([1, 20]) + 0.01, abs=1e-5)
    assert after.forwards(120)[-1] == pytest.approx(0.033, abs=1e-4)


def test_a_table_of_lapses_is_scaled_like_a_list(tmp_path):
    def moved(lapse):
        settings = "portfolio.term.product=traditional", f"portfolio.term.lapse={lapse}"
        return ask(folder, *settings, lapses=0.5).sensitivities[0]

    folder = with_term(tmp_path, lapse="policy_year,lapse\n1,0.1\n2,0.05\n")
    by_hand = "portfolio.term.product=traditional", "portfolio.term.lapse=[0.15, 0.075]"
    assert figures(moved("lapse.csv")) == figures_of(folder, *by_hand, small=())


def test_no_product_has_a_cost_or_a_take_up_rate_that_a_move_misses():
    """It fails when a product gains one, until that is listed among those that are scaled."""
    listed, found = _KEYS["expenses"] | _KEYS["lapses"], set()
    for product in products().values():
        fields = product.settings_type.model_fields
        found |= fields.keys() & {"lapse", "partial_surrender", *(each.value for each in Option)}
        costs = fields["expenses"].annotation if "expenses" in fields else None
        for model in filter(lambda each: hasattr(each, "model_fields"), (costs, *get_args(costs))):
            found |= {f"expenses.{key}" for key in model.model_fields}
    assert found - listed == {"expenses.inflation", "payout_term", "payout_start"}


def test_the_standard_set_leaves_out_what_the_curve_lacks(tmp_path):
    def names(*overrides):
        found = value(folder, "standard_sensitivities=true", *overrides).results.sensitivities
        return {each.name for each in found}

    folder = with_term(tmp_path, curve="maturity,rate\n40,0.03\n")
    whole = names(*SMITH_WILSON, "curve.volatility_adjustment=true", "curve.va=0.002")
    assert (len(whole), whole - names()) == (13, {"UFR −50 bp", "No VA"})


def test_a_file_that_only_a_sensitivity_reads_is_an_input(tmp_path):
    folder = with_term(tmp_path, other=flat_curve(0.01))
    asked = "sensitivity=[{name='a', set=['curve.file=other.csv']}]"
    assert "other.csv" in [file.name for file in load_close(folder, [asked]).files_read()]
    (found,) = value(folder, asked).results.sensitivities
    (later,) = ask(folder, set=["curve.file=other.csv"]).sensitivities
    for each in (found, later):
        assert figures(each) == figures_of(folder, "curve.file=other.csv", small=())


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("{name='a', equity=-1.01}", "[1].equity: should be greater than or equal to -1"),
        ("{name='a', rates=50}", "[1].rates: should be less than or equal to 0.05"),
        ("{name='a', equty=-0.1}", "[1].equty: unknown key; did you mean 'equity'?"),
        ("{name='a', set=['portfolio.term.laps=0']}", "unknown key; did you mean 'lapse'?"),
        ("{name='a', set=['portfolio.term.lapse=2']}", "in 'a', key portfolio.term.lapse"),
        ("{name='a', set=['lapse']}", "'lapse' is not KEY=VALUE"),
        ("{name='a', set=['sensitivity=[]']}", "[1].set: can change neither the questions"),
        ("{name='a', set=['curve.matching_adjustment=0.01']}", "matching adjustment is not"),
        ("{name='a', rates=0.01}, {name='A ', rates=0.02}", "[2].name: 'A ' is used twice"),
        ("{name='a'}", "[1]: changes nothing"),
        ("{name='a', ufr=-0.005}", "[1].ufr: acts through the extrapolation"),
        ("{rates=0.01}", "[1].name: is missing"),
    ],
)
def test_what_makes_no_sense_is_refused_when_the_close_is_read(tmp_path, asked, message):
    (fault,) = faults(with_term(tmp_path), f"sensitivity=[{asked}]")
    assert "key sensitivity[" in fault
    assert message in fault


def test_a_question_needs_a_solvency_ratio(tmp_path):
    with pytest.raises(InputError, match=r"needs \[capital\]"):
        ask(write_close(tmp_path), rates=0.01)


def test_supplied_values_that_cannot_follow_are_named(tmp_path):
    section, rows = supplied({"interest_down": 1.1e6, "expense": 1.01e6})
    stresses = "interest_up interest_down equity property spread"
    fund = OWN | {"asset_id": "E", "class": "external", "market_value": 100}
    fund |= {f"value_{each}": 100 for each in stresses.split()} | {"value_property": 75}
    moves = {"rates": ["portfolio x"], "expenses": ["portfolio x"], "property": ["asset E"]}
    moves |= {"equity": [], "lapses": []}
    asked = ", ".join(f"{{name='{key}', {key}=-0.01}}" for key in moves)
    folder = with_capital(tmp_path, section, assets=[fund], x=rows)
    results = value(folder, f"sensitivity=[{asked}]").results
    assert {each.name: each.not_followed for each in results.sensitivities} == moves
    assert [f.subject for f in results.findings if "cannot follow" in f.subject] == [
        f"sensitivity {key}: supplied values cannot follow" for key in list(moves)[:3]
    ]


def test_supplied_values_cannot_follow_a_stress_of_another_size(tmp_path):
    section, rows = supplied({"interest_down": 1.1e6})
    stresses = "interest_up interest_down property spread"
    fund = OWN | {"asset_id": "E", "class": "external", "market_value": 100, "value_equity": 61}
    fund |= {f"value_{each}": 100 for each in stresses.split()} | {"equity_type": "type_1"}
    folder = with_capital(tmp_path, section, assets=[fund], x=rows)
    assert ask(folder, symmetric_adjustment=-0.1).sensitivities[0].not_followed == ["asset E"]
    assert ask(folder, set=["rules='2027'"]).sensitivities[0].not_followed == ["portfolio x"]


def test_a_sensitivity_may_do_without_a_foreign_curve(tmp_path):
    folder = with_term(tmp_path, ZERO_BOND | {"currency": "USD"}, usd=flat_curve(0.05))
    (found,) = ask(folder, "assets.curves.USD=usd.csv", set=["assets.curves={}"]).sensitivities
    assert figures(found) == figures_of(folder, small=())


def test_a_reverse_stress_finds_the_move_or_says_that_none_does(tmp_path):
    folder = with_term(tmp_path, HOUSE, more="")
    owing = "capital.other.liabilities=900_000"
    at_40 = ask(folder, owing, property=-0.4).sensitivities[0].solvency_ratio
    asked = [
        {"name": "reached", "property": -0.1, "solvency_ratio": at_40},
        {"name": "never", "equity": -0.1, "solvency_ratio": at_40},
    ]
    reached, never = what_if(load_close(folder, [owing]), [], asked).reverse_stresses
    assert (reached.found, never.found, never.move) == (True, False, {"equity": -1.0})
    # The search stops within 1e-4 of the level.
    assert reached.answer.solvency_ratio == pytest.approx(at_40, abs=1e-4)
    assert [reached.multiple / 10, reached.move["property"]] == pytest.approx([0.4, -0.4], abs=5e-4)
    assert "no move" in faults(folder, "reverse_stress=[{name='a', solvency_ratio=1}]")[0]
