"""The projected risk margin, against a close of the aged book in every year."""

from dataclasses import replace

import numpy as np
import pytest

from lidstone.engine.analyses.roll_forward import rolled_forward
from lidstone.engine.api import InputError, load_close
from lidstone.engine.assets.positions import AssetClass
from lidstone.engine.close.plan import calculate
from lidstone.engine.compression import typical_rows
from lidstone.engine.example.term import term as example_term
from lidstone.engine.valuation import future_losses
from tests.engine.products import annuities, savers
from tests.engine.products.traditional.books import LIFE, book
from tests.engine.products.with_profit import funds
from tests.engine.solvency.brute_force import brute_force_margin
from tests.engine.solvency.closes import (
    CAPITAL,
    CASH,
    fund,
    supplied,
    table,
    with_capital,
    with_term,
)
from tests.folders import HEADER, TERM, write_plain_example

PROJECTED = ["capital.risk_margin=projection"]
WITH_CAPITAL = [f"capital={savers.toml(CAPITAL)}", "assets.file=assets.csv", *PROJECTED]
OVERHEAD = "overhead={annual_cost=300, inflation=0.02}"
LIVES = [
    {"policy_id": f"P{n}", "sex": "MF"[n % 2], "age_at_entry": 35 + 7 * n, "count": 1 + n}
    | {"term_years": term, "duration_months": months}
    for n, (term, months) in enumerate([(20, 29), (15, 0), (12, 64)])
]
COSTS = {"expenses": {"maintenance": 40, "inflation": 0.02}}


def margin_of(close):
    return calculate(close).position.workings.risk_margin


def saving(folder, settings, terms, **more):
    portfolios = {"p": (settings | COSTS, [row | terms for row in LIVES])}
    return savers.write(folder, portfolios, tables={"assets": table(CASH)}, **more)


def term(folder):
    rows = "A,M,40,25,14,2,100000,900\nB,F,55,10,0,1,50000,400\nC,M,30,20,-3,3,80000,200\n"
    return with_term(folder, policies=HEADER + rows)


def deferred_annuity(folder, **terms):
    annuities.write_annuities(folder, [annuities.record(**terms)])
    (folder / "assets.csv").write_text(table(CASH))
    return folder


def annuity(folder):
    born = {"DOB1_YEAR": 1958, "STATUS": "POPU", "PRMANN": 0, "PRMTRM": 0}
    return deferred_annuity(folder, **born, TARIFF="TR", BEN_TRM_AC=50)


def universal_life(folder):
    settings = {"product": "universal_life", "premium_type": "regular", "lapse": 0.05}
    settings |= {"investment_margin": 0.01, "charges": {"yearly_on_premium": 0.08}}
    terms = {"premium": 2000, "fund_value": 6000, "sum_assured": 30_000, "guaranteed_rate": 0.005}
    return saving(folder, settings, terms)


def unit_linked(folder, floors=None, **more):
    settings = {"product": "unit_linked", "premium_type": "regular", "surrender": 0.04}
    settings |= {"paid_up": 0.05, "death_factor": 1.1, "bond_fund_years": 5}
    settings |= {"fees": {"on_fund": 0.012}, "contract_boundary": "maturity"}
    settings |= {"look_through": {"equity_type": "type_1", "issuer_kind": "eea_government"}}
    terms = {"premium": 2000, "fund_value": 6000, "equity_share": 0.5, "payout_years": 3}
    terms |= {"may_surrender": True, "may_stop_premiums": True}
    return saving(folder, settings, terms | (floors or {}), **more)


def with_floors(folder):
    floors = {"death_guarantee": 30_000, "maturity_guarantee": 25_000}
    return unit_linked(folder, floors, scenarios=savers.SCENARIOS | {"count": 600})


def traditional(folder):
    settings = {"product": "traditional", "lapse": 0.04, "paid_up": 0.03}
    settings |= {"tariff": {"mortality": "mortality.csv", "premium_loading": 0.1}}
    terms = {"sum_assured": 30_000, "maturity_sum": 30_000, "annual_premium": 2200}
    return saving(folder, settings, terms | {"technical_rate": 0.01})


@pytest.mark.slow
@pytest.mark.parametrize(
    "write",
    [term, annuity, deferred_annuity, universal_life, unit_linked, with_floors, traditional],
)
def test_it_is_within_two_percent_of_a_close_in_every_year(tmp_path, write):
    close = load_close(
        write(tmp_path), [*WITH_CAPITAL, OVERHEAD] if write is term else WITH_CAPITAL
    )
    found, expected = margin_of(close), brute_force_margin(close)
    assert found.total == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_multi_state_contracts_are_within_two_percent(tmp_path):
    write_plain_example(tmp_path, 36)
    close = load_close(tmp_path, PROJECTED)
    own = close.portfolios["income_protection"]
    left = 12 * own.policies["end_age"] - own.policies["age_months"]
    rest = {"fund": None, "overhead": None, "excess_of_loss": None}
    volumes = close.settings.capital.operational.model_copy(
        update=dict.fromkeys(type(close.settings.capital.operational).model_fields, 0.0)
    )
    rest["capital"] = close.settings.capital.model_copy(update={"operational": volumes})
    close = replace(
        close,
        settings=close.settings.model_copy(update=rest),
        portfolios={own.name: own.only(left <= np.median(left))},
        market=close.market.deterministic(),
        assets=close.assets.take(close.assets.of(AssetClass.CASH) & (close.assets["holder"] == 0)),
    )
    found, expected = margin_of(close), brute_force_margin(close)
    assert found.total == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
def test_a_fund_is_within_five_percent(tmp_path):
    """A fund that is opened anew each year takes new targets, which today's rules do not."""
    close = load_close(fund(tmp_path, True), [*PROJECTED, "scenarios.count=48"])
    found, expected = margin_of(close), brute_force_margin(close, chained=False)
    assert found.total == pytest.approx(expected, rel=0.05)


def test_an_annuity_s_longevity_charge_has_its_closed_form_in_every_year(tmp_path):
    """1,000 a year in advance for five more years, at a q of 10% and interest of 3%."""
    row = LIFE | {"annual_annuity": 1000, "payments_per_year": 1, "term_years": 5}
    level = "age,q\n" + "".join(f"{age},0.1\n" for age in range(120))
    folder = book(tmp_path, [row], {"level": level, "assets": table(CASH)}, mortality="level.csv")

    def annuity_due(q, years):
        return 1000 * (((1 - q) / 1.03) ** np.arange(years)).sum()

    expected = [0.9**t * (annuity_due(0.08, 5 - t) - annuity_due(0.1, 5 - t)) for t in range(5)]
    found = margin_of(load_close(folder, WITH_CAPITAL))
    for year in found.years_valued["p"]:
        assert found.by_risk["longevity"][year] == pytest.approx(expected[year], abs=1e-8)
    assert found.by_risk["longevity"] == pytest.approx(expected, rel=0.03, abs=1e-8)  # interpolated


@pytest.mark.slow
def test_typical_rows_stay_close_to_all_rows(tmp_path, monkeypatch):
    policies = example_term(4000, np.random.default_rng(1)).tables["term.csv"].to_csv(index=False)
    close = load_close(with_term(tmp_path, policies=policies), PROJECTED)
    sampled = margin_of(close)
    monkeypatch.setattr(typical_rows, "_MOST_CANDIDATES", 2000)
    thinned = margin_of(close)
    monkeypatch.setattr(future_losses, "EFFORTS", [future_losses.EFFORTS[0]._replace(rows=4000)])
    whole = margin_of(close)
    assert len({sampled.total, thinned.total, whole.total}) == 3
    assert [sampled.total, thinned.total] == pytest.approx([whole.total] * 2, rel=0.01)
    assert sampled.scr[0] == pytest.approx(whole.scr[0], rel=1e-12)


def test_what_cannot_be_aged_runs_off_on_its_drivers(tmp_path):
    section, rows = supplied({"longevity": 1.05e6})
    alone = with_capital(tmp_path / "alone", section, x=rows)
    assert margin_of(load_close(alone, PROJECTED)).total == margin_of(load_close(alone)).total
    both = margin_of(load_close(with_capital(tmp_path / "both", section, TERM, x=rows), PROJECTED))
    assert (both.on_drivers, list(both.years_valued)) == (["x"], ["term"])
    assert both.total == pytest.approx(both.by_drivers, rel=0.01)  # x has nearly all the risk


def test_a_fund_s_last_policies_may_have_no_reserves(tmp_path):
    """A dear term assurance outlasts the endowment. Without bonuses it is as if in no fund."""
    life = {"sex": "M", "age_at_entry": 40, "duration_months": 24, "technical_rate": 0.01}
    life |= {"sum_assured": 50_000, "annual_premium": 900}
    cover = life | {"policy_id": "T", "term_years": 12}
    rows = [cover, life | {"policy_id": "E", "term_years": 3, "maturity_sum": 50_000}]
    basis = {"tariff": {"mortality": "mortality.csv", "premium_loading": 0.1}, "lapse": 0} | COSTS
    member = basis | {"product": "traditional_with_profit", "fund": "f", "bonus": "simple"}
    nothing_shared = {"policyholder_share": 0, "surplus_fund": 0, "investment_expenses": 0}
    inside = fund(tmp_path / "in", False, portfolios={"p": (member, rows)}, **nothing_shared)
    alone = {"p": (basis | {"product": "traditional"}, [cover])}
    outside = savers.write(tmp_path / "out", alone, tables={"assets": table(CASH)})

    found = margin_of(close := load_close(inside, PROJECTED)).by_risk["mortality"]
    expected = margin_of(load_close(outside, WITH_CAPITAL)).by_risk["mortality"]
    assert found[2:8] == pytest.approx(expected[2:8], rel=0.03)
    with pytest.raises(InputError, match=r"fund\.f\.surplus_fund: on 2028-06-30"):
        rolled_forward(close, 24)


def test_a_swap_may_be_all_that_a_fund_has_left(tmp_path):
    row = {"policy_id": "A", "sex": "M", "age_at_entry": 50, "duration_months": 24}
    row |= {"account_value": 50_000, "minimum_rate": 0.0, "charge": 0.006}
    rows = [row | {"term_years": 4, "count": 1}, row | {"policy_id": "B", "count": 1e-3}]
    swap = {"nominal": 1e5, "coupon": 0.03, "side": "receive", "maturity_years": 30}
    held = [funds.asset("A", "cash", 45e3, 45e3), funds.asset("B", "swap", 22e3, 6e3, **swap)]
    accounts = {"product": "savings_account", "fund": "f", "lapse": 0.02, "projection_years": 20}
    fund(tmp_path, False, held, {"p": (accounts | COSTS, rows)}, surplus_fund=0)
    found = margin_of(load_close(tmp_path, PROJECTED))
    assert np.isfinite(found.scr).all()
