"""The health module, against the law's figures, closed forms and the plain equations.

The closes have a flat curve of 3%, and contracts with yearly probabilities.
"""

import csv
import math

import pytest

from lidstone.engine.products.multi_state import health
from lidstone.engine.results.qrt.templates import template_controls
from lidstone.engine.rules.rules import Rules
from lidstone.engine.solvency.health import PartLosses, aggregate_health
from lidstone.engine.valuation.records import HealthExposure
from tests.engine.products.multi_state.contracts import move, write
from tests.engine.products.savers import toml
from tests.engine.solvency.closes import exactly, table, with_capital
from tests.engine.solvency.test_templates import cells
from tests.folders import failed, faults, value
from tests.plain import multi_state as plain

RULES, V = Rules("2016"), 1 / 1.03
POLICY = {"policy_id": "A", "age": 50, "state": "active", "count": 1}


def contract(recovery=0.3, death=0, premium=900, key="probability"):
    lump = {"lump_sum": death} if death else {}
    return {
        "name": "Income protection",
        "states": ["active", "disabled", "dead", "gone"],
        "initial_state": "active",
        "entry_age": 50,
        "end_age": 60,
        "transition": [
            move("active", "disabled", "disability", 0.02, key),
            move("disabled", "active", "recovery", recovery, key),
            move("active", "dead", "mortality", 0.004, key, **lump),
            move("disabled", "dead", "mortality", 0.05, key, **lump),
            move("active", "gone", "lapse", 0.05, key),
        ],
        "payment": [
            {"state": "disabled", "amount": 10_000, "per_year": 1, "timing": "arrears"},
            {"state": "active", "amount": -premium, "per_year": 1, "timing": "advance"},
        ],
    }


def section(name="p", **settings):
    given = {"product": "multi_state", "policies": "p.csv", "contract": "contract.toml"}
    given |= {"line_of_business": "health", "catastrophe": {"country": "AT"}}
    given |= {"expenses": {"maintenance": 0}, "exposed_to_revision": True} | settings
    return f"portfolio.{name} = {toml({k: v for k, v in given.items() if v is not None})}\n"


def close(folder, terms=None, rows=(POLICY,), more="", **settings):
    write(folder, terms or contract())
    return with_capital(folder, section(**settings), more, p=table(*rows))


def said(results):
    return [each.text for each in results.findings if each.subject.startswith("p: ")]


def reserve(terms, state="active", **factors):
    """A factor is a number, or one for the first year and one for later."""

    def rate(transition, age, at_risk):
        factor = factors.get(transition["risk"], 1)
        factor = factor[int(age >= 51)] if isinstance(factor, tuple) else factor
        return factor * plain.best(transition, age, at_risk)

    return plain.reserves(terms, lambda years: V**years, rate)[state]


def test_the_charges_aggregate_as_in_a_case_worked_by_hand():
    losses = {"longevity": 20, "disability": 300, "expense": 40, "revision": 30, "lapse_mass": 150}
    losses |= {"mass_accident": 5.685, "accident_concentration": 18.95, "pandemic": 3}
    where = HealthExposure(country="AT", accident_ratio=0, persons={}, benefits={}, building="A")
    module, _ = aggregate_health([PartLosses(losses, losses, where)], RULES)
    found = module.slt.total, module.catastrophe, module.total
    assert found == pytest.approx((369.86, 20.01, 375.37), abs=0.005)  # given to two decimals
    with_nslt, _ = aggregate_health([PartLosses(losses, losses, where)], RULES, nslt=100)
    cross = 100**2 + 100 * module.slt.total + 50 * module.catastrophe
    assert with_nslt.total**2 == exactly(module.total**2 + cross)


def test_the_catastrophe_losses_of_a_case_in_austria(tmp_path):
    def benefits(permanent, a_year):
        return {"permanent_disability": permanent, "twelve_month_disability": a_year}

    building = {"name": "Works", "persons": 10, "benefits": benefits(400, 30)}
    exposed = {"country": "AT", "benefits": benefits(40_000, 3000), "building": building}
    module = value(close(tmp_path, catastrophe=exposed)).results.health.gross
    found = module.mass_accident, module.accident_concentration, module.pandemic
    assert found == exactly((5.685, 18.95, 3))


def test_countries_are_independent_and_only_the_largest_building_counts(tmp_path):
    def exposed(country, building, persons):
        benefits = {"permanent_disability": 1e6, "twelve_month_disability": 0}
        house = {"name": building, "persons": persons}
        return {"country": country, "benefits": benefits, "building": house}

    costs = {"persons": 1000, "hospital": 5000, "doctor": 100, "no_formal_care": 10}
    others = section("q", catastrophe=exposed("AT", "North", 30))
    others += section("r", catastrophe=exposed("AT", "South", 40))
    others += section("s", catastrophe=exposed("DE", "North", 10) | {"pandemic": costs})
    rows = [POLICY | {"count": 100}]
    folder = close(tmp_path, rows=rows, more=others, catastrophe=exposed("AT", "North", 20))
    found = value(folder).results.health
    assert found.gross.mass_accident == exactly(0.035 * math.hypot(0.003 * 3e6, 0.0005 * 1e6))
    assert found.gross.accident_concentration == exactly(0.035 * 1e4 * math.hypot(50, 10))
    assert found.gross.pandemic == exactly(0.000075 * 4e6 + 0.4 * 1000 * (50 + 20 + 7.9))
    hit = [each.portfolios for each in found.catastrophes if each.building]
    assert hit == [["p", "q"], ["s"]]


@pytest.mark.parametrize(
    ("key", "recovery", "stressed"),
    [
        ("probability", 0.3, 0.24),
        ("probability", 0.6, 0.52),
        ("intensity", 0.3, 0.24),
        ("intensity", -math.log(0.4), -math.log(0.48)),
    ],
)
def test_recovery_falls_or_persistency_rises(tmp_path, key, recovery, stressed):
    results = value(close(tmp_path, contract(recovery, key=key))).results
    after = reserve(contract(stressed, key=key), disability=(1.35, 1.25))
    loss = after - reserve(contract(recovery, key=key))
    # In continuous time the solver is good to 1e-6 of the gross flows.
    assert results.health.gross.slt.income_protection == pytest.approx(loss, rel=1e-5)


def test_health_business_leaves_the_life_module_and_takes_its_own_stresses(tmp_path):
    terms = contract()
    results = value(close(tmp_path, terms, group_pension_fund=True)).results
    base, slt = reserve(terms), results.health.gross.slt
    assert base < 0
    assert slt.revision == exactly(0.04 * reserve(contract(premium=0)))
    assert slt.lapse_mass == exactly(-0.4 * base)
    assert slt.longevity == exactly(max(reserve(terms, mortality=0.8) - base, 0))
    assert (results.scr.life.total, results.scr.health) == (0, results.health.gross.total)
    assert (failed(results), said(results)) == ([], [])
    for_good = sum(10_000 * (0.95 * V) ** year for year in range(1, 11))
    benefits = results.portfolios["p"].health_exposure.benefits
    assert list(benefits.values()) == exactly([0, for_good, 10_000 * V, 0])
    assert results.health.gross.pandemic == exactly(0.000075 * for_good)


def test_it_has_its_part_in_the_margin_operational_risk_the_mcr_and_the_templates(tmp_path):
    terms, rows = contract(), [POLICY | {"state": "disabled"}]
    results = value(close(tmp_path, terms, rows)).results
    base, margin = reserve(terms, "disabled"), results.technical_provisions.risk_margin
    assert results.scr.operational == exactly(0.0045 * base)
    assert results.mcr.volumes["other"] == exactly(base)
    today = results.solvency.risk_margin.scr[0]
    assert today == exactly(results.scr.health + results.scr.operational)
    sheet, provisions = cells(results, "S.02"), cells(results, "S.12")
    shown = [sheet[row, "C0010"] for row in ("R0630", "R0640", "R0650")]
    assert shown == exactly([base, margin, 0])
    assert provisions["R0200", "C0210"] == exactly(base + margin)
    assert cells(results, "S.26.04")["R0340", "C0030"] == exactly(base)
    templates = [each.model_copy(deep=True) for each in results.templates]
    next(t for t in templates if t.code == "S.26.04.01.08").rows[1].cells["C0280"] += 1
    wrong = [each.name for each in template_controls(templates, results) if not each.passed]
    assert wrong == ["templates: the health cells agree"]


def test_a_contract_is_split_by_benefit(tmp_path):
    terms, costs = contract(death=50_000, premium=1200), {"maintenance": 20}
    valued = value(close(tmp_path, terms))
    results, whole = valued.results, reserve(terms)
    disability = reserve(contract(premium=0))
    death = reserve(contract(death=50_000, premium=0)) - disability
    life = contract(death=50_000, premium=1200 * death / (death + disability))
    life["payment"][0]["amount"] = 0

    lines = results.solvency.lines
    assert results.portfolios["p"].best_estimate == exactly(whole)
    assert valued.policies[["best_estimate", "life_part"]].iloc[0].tolist() == exactly(
        [whole, reserve(life)]
    )
    assert lines["other_life"].best_estimate == exactly(reserve(life))
    assert lines["health"].best_estimate == exactly(whole - reserve(life))
    assert results.scr.life.mortality == exactly(reserve(life, mortality=1.15) - reserve(life))
    on_disability = reserve(terms, disability=(1.35, 1.25), recovery=0.8) - whole
    assert results.health.gross.slt.disability == exactly(on_disability)
    assert (results.scr.life.disability, results.scr.life.revision, failed(results)) == (0, 0, [])
    assert results.health.catastrophes[0].benefits["accidental_death"] == 0

    common = {"expenses": costs, "investment_expenses": 0.01, "commission": 0.1}
    more = "overhead.annual_cost = 100\noverhead.inflation = 0\n"
    split, kept = (
        value(close(tmp_path / str(each), terms, more=more, unbundle=each, **common)).results
        for each in (True, False)
    )
    for key in ("best_estimate", "capital_at_risk", "overhead"):
        assert getattr(split.portfolios["p"], key) == exactly(getattr(kept.portfolios["p"], key))
    assert split.scr.life.revision == 0
    assert split.health.gross.slt.revision == exactly(kept.health.gross.slt.revision)
    expense = split.scr.life.expense + split.health.gross.slt.expense
    assert expense == exactly(kept.health.gross.slt.expense)
    assert kept.health.catastrophes[0].benefits["accidental_death"] == exactly(50_000)
    assert failed(split) == failed(kept) == []


def test_parts_that_do_not_add_up_fail_their_control(tmp_path, monkeypatch):
    honest = health.PartProjection._held
    monkeypatch.setattr(health.PartProjection, "_held", lambda *given: 1.001 * honest(*given))
    results = value(close(tmp_path, contract(death=50_000))).results
    assert "p: its health and life parts add up" in failed(results)


def test_a_released_folder_keeps_its_module_and_is_told_the_setting(tmp_path):
    folder = close(tmp_path, line_of_business=None, catastrophe=None)
    results = value(folder).results
    assert results.scr.life.disability > 0
    assert (results.scr.health, results.health) == (0, None)
    assert 'line_of_business = "health"' in said(results)[0]
    assert said(value(folder, "portfolio.p.line_of_business=other_life").results) == []
    moved = value(folder, "portfolio.p.line_of_business=health").results
    assert moved.portfolios["p"].health_exposure.accident_ratio == 0.0245
    assert "catastrophe.country" in said(moved)[0]
    assert "needs line_of_business" in faults(folder, "portfolio.p.catastrophe.country=AT")[0]


def test_traditional_contracts_can_be_health_business(tmp_path):
    given = {"product": "traditional", "policies": "policies.csv", "mortality": "mortality.csv"}
    folder = with_capital(
        tmp_path, f"portfolio.p = {toml(given | {'expenses': {'maintenance': 9}})}"
    )
    life = value(folder).results.scr.life
    results = value(folder, "portfolio.p.line_of_business=health").results
    slt = results.health.gross.slt
    assert (slt.mortality, slt.expense) == exactly((life.mortality, life.expense))
    assert (results.scr.life.total, failed(results)) == (0, [])
    assert results.health.catastrophes[0].benefits["accidental_death"] == exactly(250_000)


@pytest.mark.parametrize("taxonomy", ["2.8.2-hotfix", "2.10.0"])
def test_every_health_cell_is_open_in_eiopas_taxonomy(tmp_path, shared, taxonomy):
    results = value(close(tmp_path), "capital.supplied.health_nslt=5").results
    with (shared / "data/xbrl" / taxonomy / "cells.csv").open(encoding="utf-8") as file:
        known = {(each["table"], each["row"], each["column"]) for each in csv.DictReader(file)}
    tables = [each for each in results.templates if each.code.startswith("S.26.04")]
    assert {(t.code, r.code, c) for t in tables for r in t.rows for c in r.cells} <= known
