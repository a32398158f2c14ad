"""The whole example company, and its templates."""

import csv
from dataclasses import replace

import pytest

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import value_units
from lidstone.engine.close.stored_results import aggregate
from lidstone.engine.results.qrt.templates import template_controls
from lidstone.engine.solvency import allocation, provisions
from lidstone.reports.qrt import write_templates
from tests.folders import failed, faults, value, write_close, write_plain_example

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_plain_example(path := tmp_path_factory.mktemp("example"))
    return path


@pytest.fixture(scope="module")
def valued(folder):
    close = load_close(folder)
    return close, value_units(close)[1]


@pytest.fixture(scope="module")
def results(valued):
    return aggregate(*valued).results


def test_it_is_believable(results):
    scr = results.scr
    market = ("interest", "equity", "property", "spread", "concentration", "currency")
    charges = [getattr(scr.market, risk) for risk in market]
    in_health = {"disability", "revision"}
    charges += [
        getattr(scr.life, risk) for risk in results.life_correlation.rows.keys() - in_health
    ]
    charges += [getattr(results.health.gross.slt, risk) for risk in in_health]
    assert min(*charges, scr.default, scr.operational, -scr.lac_dt) > 0
    assert 0 < -scr.lac_tp < results.technical_provisions.discretionary
    assert 1.3 < results.solvency_ratio < 2.5
    assert failed(results) == []
    assert [each.subject for each in results.findings] == [
        "fund main: most assumptions of the FDB's bounds fail",
        "fund euro: the FDB's analytic bounds are not applicable",
    ]


def test_the_mean_leakage_is_below_a_thousandth(results):
    assert abs(results.funds["main"].leakage) < 0.001 * results.funds["main"].market_value


def test_a_stress_revalues_only_what_it_can_move(valued):
    moved = {}
    for unit, losses in valued[1].market_losses.items():
        for stress in losses:
            moved.setdefault(stress, []).append(unit)
    assert len(moved.pop("interest_up")) == len(moved.pop("interest_down")) == 10
    assert moved["property"] == moved["equity_type_2"] == ["fund main", "fund euro"]
    assert (
        moved["equity_type_1"]
        == moved["currency_down_USD"]
        == ["unit_linked", "fund main", "fund euro"]
    )
    assert "equity_infrastructure" not in moved


def test_a_surplus_fund_left_in_the_best_estimate_counts_twice(valued, monkeypatch):
    monkeypatch.setattr(
        provisions, "without_surplus_fund", lambda v, _: allocation.without_surplus_fund(v, None)
    )
    assert failed(aggregate(*valued).results) == ["company: nothing counts twice"]


def test_a_vif_on_the_balance_sheet_counts_twice(valued, results, monkeypatch):
    from lidstone.engine.solvency import balance_sheet

    honest, vif = balance_sheet.balance_sheet, results.funds["main"].shareholders

    def with_vif(*arguments):
        sheet = honest(*arguments)
        return sheet.model_copy(update={"excess": sheet.excess + vif})

    monkeypatch.setattr(balance_sheet, "balance_sheet", with_vif)
    assert "company: nothing counts twice" in failed(aggregate(*valued).results)


@pytest.mark.parametrize("taxonomy", ["", "2027"])
def test_every_filled_cell_is_open_in_eiopas_taxonomy(results, shared, tmp_path, taxonomy):
    write_templates(results.templates, tmp_path / "qrt")
    files = sorted((tmp_path / "qrt").iterdir())
    assert [file.stem for file in files] == [
        "S.02.01", "S.12.01", "S.13.01", "S.23.01", "S.25.01", "S.26.01", "S.26.02", "S.26.03",
        "S.26.04", "S.26.06", "S.28.01",
    ]  # fmt: skip
    for file in files:
        if file.stem == "S.26.04":  # test_health.py has it
            continue
        official = shared / "data/qrt" / taxonomy / f"{file.stem}.01.csv"
        official = official if official.exists() else official.parents[1] / official.name
        rows = csv.DictReader(official.read_text(encoding="utf-8").splitlines())
        known = {(r["table"], r["code"], c) for r in rows for c in r["open_columns"].split()}
        ours = csv.DictReader(file.read_text().splitlines())
        assert {(r["table"], r["row"], r["column"]) for r in ours} <= known


@pytest.mark.parametrize(
    ("table", "row", "column", "control"),
    [
        ("S.02.01.01.01", "R0410", "C0010", "S.02.01 adds up"),
        ("S.12.01.01.01", "R0080", "C0150", "S.12.01 agrees"),
        ("S.13.01.01.01", "R0020", "C0015", "S.13.01 holds"),
        ("S.23.01.01.01", "R0290", "C0010", "S.23.01 agrees"),
        ("S.25.01.01.01", "R0010", "C0030", "S.25.01 agrees"),
        ("S.26.01.01.01", "R0300", "C0050", "S.26.01 and S.26.03 lead"),
        ("S.28.01.01.05", "R0400", "C0070", "S.28.01 agrees"),
    ],
)
def test_one_wrong_cell_fails_its_control(results, table, row, column, control):
    templates = [each.model_copy(deep=True) for each in results.templates]
    cells = [r.cells for t in templates if t.code == table for r in t.rows if r.code == row]
    cells[0][column] += 1
    (wrong,) = (c.name for c in template_controls(templates, results) if not c.passed)
    assert control in wrong


def test_the_date_picks_the_rules_and_the_setting_overrides_it(tmp_path):
    folder = write_close(tmp_path)
    assert load_close(folder, ["valuation_date=2027-01-29"]).rules.name == "2016"
    assert load_close(folder, ["valuation_date=2027-01-30"]).rules.name == "2027"
    assert load_close(folder, ["valuation_date=2027-03-31", "rules=2016"]).rules.name == "2016"


def test_the_study_ends_at_a_close_under_the_new_rules(lidstone, server, pango, tmp_path):
    write_plain_example(folder := tmp_path / "close", 600)
    few = ["--set", "scenarios.count=200"]
    shown = lidstone(
        "study", "rules-2027", folder, "--out", tmp_path / "study", *few, "--json"
    ).json
    steps = shown["content"]["steps"]
    assert [step["name"] for step in steps[1:]] == [
        "Curve",
        "Interest shocks",
        "Correlation",
        "Risk margin",
    ]
    assert steps[0]["scr"] == value(folder, few[1]).results.scr.total
    liquid = (folder / "curve.csv").read_text().splitlines()[:21]
    (folder / "curve.csv").write_text("\n".join(liquid))
    llfr = ("extrapolation=llfr", "ufr=0.033", "alpha=0.11", "first_smoothing_point=20")
    llfr += ("llfr_start=15",)
    new = value(folder, few[1], *(f"curve.{each}" for each in llfr), "rules=2027").results
    assert steps[-1]["solvency_ratio"] == pytest.approx(new.solvency_ratio, rel=1e-9)
    assert steps[1]["best_estimate"] != steps[0]["best_estimate"]
    assert steps[4]["risk_margin"] < 0.8 * steps[3]["risk_margin"]
    assert any("α = 11.0%" in text for text in shown["content"]["assumed"])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("curve.matching_adjustment=0.001", "the matching adjustment is not covered"),
        ("capital.transitionals=true", "a transitional measure is not covered"),
        ("portfolio.term.reinsurance.reinsurer=example", "did you mean 'example_re'?"),
        (
            "portfolio.with_profit.reinsurance={reinsurer='example_re', share=0.1}",
            "is not covered for",
        ),
        ("capital.operational.premiums=1", "must include the unit-linked ones"),
        ("reinsurer.example_re.equivalent_regime=true", "is missing, and equivalent_regime needs"),
    ],
)
def test_settings_are_refused_by_name(folder, override, message):
    (fault,) = faults(folder, override)
    assert message in fault


def test_without_capital_the_rest_is_null(valued):
    close, valuations = valued
    bare = replace(close, settings=close.settings.model_copy(update={"capital": None}))
    results = aggregate(bare, valuations).results
    assert (results.solvency_ratio, results.scr.market.total, results.mcr.total) == (None,) * 3
    assert [finding.subject for finding in results.findings] == [
        "no solvency ratio",
        "fund main: most assumptions of the FDB's bounds fail",
        "fund euro: the FDB's analytic bounds are not applicable",
    ]
