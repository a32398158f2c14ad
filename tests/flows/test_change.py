import re
import shutil
from itertools import pairwise

import pytest

from lidstone.engine.example.quarters import write_two_quarters
from lidstone.flows.close import quarterly_close
from lidstone.tasks.run_folder import Run
from tests.folders import (
    COMPANY,
    HEADER,
    POLICIES,
    TERM,
    failed,
    faults,
    value,
    write_close,
    write_plain_example,
)

pytestmark = pytest.mark.usefixtures("server")

FIGURES = ("best_estimate", "scr", "own_funds")


def closed(folder, out, *overrides):
    return Run(quarterly_close(folder, out, list(overrides), report=False))


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    write_two_quarters(folder := tmp_path_factory.mktemp("quarters"), 600)
    for file in folder.glob("*/close.toml"):  # the two walks value some twenty closes
        text = re.sub(r"(?m)^count = .*", "count = 32", file.read_text(), count=1)
        text = re.sub(r"(?m)^\[\[sensitivity\]\].*\n(.+\n)+", "", text)
        file.write_text(text.replace("[capital]\n", '[capital]\nrisk_margin = "drivers"\n'))
    return folder


@pytest.fixture(scope="module")
def first(root, server):
    return closed(root / "2026Q1", root / "runs" / "2026-03-31-run-1")


@pytest.mark.parametrize("name", ["term", "with_profit"])
def test_a_new_lapse_rate_recomputes_only_its_portfolio_and_is_the_whole_change(
    root, first, lidstone, name
):
    rerun = closed(root / "2026Q1", root / "runs" / name, f"portfolio.{name}.lapse=0.08")
    always = ("Read and", "Aggregate", "Store", "Write", "Lapse model: the critical")
    always += ("Default",)  # a fund's part of that charge depends on the reinsurer's
    always += ("Without the VA",)  # a whole close, of which a part is computed
    computed = [
        s.name for s in rerun.manifest.steps if not s.cached and not s.name.startswith(always)
    ]
    own = "term" if name == "term" else "fund main"
    assert computed
    assert [step for step in computed if own not in step] == []

    change = lidstone("compare", first.folder, rerun.folder, "--json").json
    assert [each["name"] for each in change["inputs"]] == [f"portfolio.{name}.lapse"]
    (step,) = change["steps"]
    assert step["name"] == "Lapses and options"
    for key in FIGURES:
        assert step[key] == change["closing"][key] - change["opening"][key] != 0
        assert change["unexplained"][key] == 0


@pytest.mark.usefixtures("no_pdf")
def test_the_second_quarter_explains_its_change_and_shows_the_first(root, first, lidstone):
    run = closed(root / "2026Q2", root / "runs" / "second")
    change = run.results.change
    names = ["Exits", "Time and policy data", "New business", "Lapses and options", "Expenses"]
    others = ["Markets and assets", "Other balance-sheet items"]
    assert [step.name for step in change.steps] == [*names, *others]
    lines = {each.name: each.own_funds for each in change.by_source.lines}
    assert lines["Model changes"] == pytest.approx(0, abs=1e-6)
    assert lines["Capital flows"] < 0 < lines["Expected unwinding and release"]
    assert change.by_source.unexplained.own_funds == pytest.approx(0, abs=5)  # files have cents
    for key in FIGURES:
        walked = getattr(change.opening, key) + sum(getattr(step, key) for step in change.steps)
        assert walked == pytest.approx(getattr(change.closing, key), rel=1e-12)  # rounding
    assert lidstone("render", run.folder, "--out", root / "rendered").code == 0
    html = (root / "rendered" / "report.html").read_text()
    assert "Gross, 31 March 2026" in html
    assert "The change by source" in html
    assert f"The solvency ratio went from {first.results.solvency_ratio:.1%}" in html
    assert f">{first.results.solvency.balance_sheet.excess:,.0f}<" in html


def test_each_step_is_what_a_close_with_those_inputs_gives(tmp_path, lidstone):
    def best_estimate(rows, settings=COMPANY + TERM, **tables):
        folder = write_close(tmp_path / "stage", settings, policies=HEADER + rows, **tables)
        return value(folder).results.technical_provisions.best_estimate

    a, b, _ = POLICIES.splitlines(keepends=True)[1:]
    aged, new = a.replace(",14,", ",17,") + b.replace(",0,", ",3,"), "D,F,25,30,1,1,90000,300\n"
    later, curve = (COMPANY + TERM).replace("06-30", "09-30"), "maturity,rate\n150,0.02\n"
    heavier = later + "mortality_factor = 1.2\n"
    levels = [
        best_estimate(POLICIES.removeprefix(HEADER)),
        best_estimate(a + b),
        best_estimate(aged, later),
        best_estimate(aged + new, later),
        best_estimate(aged + new, heavier),
        best_estimate(aged + new, heavier, curve=curve),
    ]
    old = closed(write_close(tmp_path / "old"), tmp_path / "first")
    folder = write_close(tmp_path / "new", heavier, policies=HEADER + aged + new, curve=curve)
    run = closed(folder, tmp_path / "second", "previous=../first")
    moves = [after - before for before, after in pairwise(levels)]
    assert [step.best_estimate for step in run.results.change.steps] == pytest.approx(
        moves, rel=1e-12
    )

    done = lidstone("compare", old.folder, run.folder, "--out", tmp_path / "walk")
    assert all(part in done.out for part in ("Unexplained", "curve.csv", "The change in the best"))
    assert "step by step" in (tmp_path / "walk" / "report.html").read_text()
    shutil.rmtree(old.folder)
    assert lidstone("verify", run.folder, "--recompute").code == 0


def test_a_step_that_cannot_be_valued_alone_joins_the_next(tmp_path):
    closed(write_close(tmp_path / "old"), tmp_path / "first")
    renamed = write_close(
        tmp_path / "new", COMPANY + TERM.replace("portfolio.term", "portfolio.risk")
    )
    change = value(renamed, "previous=../first").results.change
    assert [(step.name, step.best_estimate) for step in change.steps] == [
        ("Exits; New business", 0)
    ]
    assert "cannot be valued by itself" in change.notes[0]


def test_what_other_software_computed_is_unexplained(tmp_path, monkeypatch):
    folder = write_close(tmp_path / "close")
    with monkeypatch.context() as patch:
        patch.setattr(
            "lidstone.engine.valuation.company_settings.CompanySettings.adjusted", lambda *_: 100.0
        )
        closed(folder, tmp_path / "first")
    change = value(folder, "previous=../first").results.change
    assert change.unexplained.best_estimate == pytest.approx(-100, abs=1e-9)


def test_a_previous_run_must_be_whole_and_earlier(tmp_path):
    folder = write_close(tmp_path / "close")
    closed(folder, tmp_path / "first")
    assert "is a later close" in faults(folder, "previous=../first", "valuation_date=2026-03-31")[0]
    (tmp_path / "first" / "inputs" / "policies.csv").write_text(POLICIES + "\n")
    assert "changed after the run" in faults(folder, "previous=../first")[0]


@pytest.mark.usefixtures("no_pdf")
def test_adjustments_move_their_items_and_no_stress_and_are_shown(tmp_path, lidstone):
    write_plain_example(folder := tmp_path / "close", 300)
    riskless = "capital.other.assets_are=riskless"
    before = value(folder, riskless).results
    entries = [
        ("best_estimate", "with_profit", 7_000),
        ("best_estimate", "term", -500),
        ("other_assets", None, 2_000),
        ("other_liabilities", None, 300),
    ]
    with (folder / "close.toml").open("a") as file:
        for item, name, amount in entries:
            file.write(
                f'[[adjustment]]\nitem = "{item}"\namount = {amount}\nreason = "Late {amount}"\n'
            )
            file.write(f'portfolio = "{name}"\n' * bool(name))
    after = (run := closed(folder, tmp_path / "run", riskless)).results
    assert failed(after) == []
    rise = after.technical_provisions.best_estimate - before.technical_provisions.best_estimate
    assert rise == pytest.approx(6_500, abs=1e-6)
    sheets = [each.solvency.balance_sheet for each in (before, after)]
    assert [s.assets["other"] - s.liabilities["other"] for s in sheets[1:]] == [
        1_700 - sheets[0].liabilities["other"]
    ]
    for risk in ("interest", "equity", "property", "spread", "currency"):
        charges = [getattr(each.scr.market, risk) for each in (before, after)]
        assert charges[1] == pytest.approx(charges[0], rel=1e-12)
    # Any asset raises the thresholds of concentration (Art. 184(2)).
    wider = after.solvency.concentration_assets - before.solvency.concentration_assets
    assert wider == pytest.approx(2_000)
    assert after.scr.life == before.scr.life
    assert lidstone("explain", run.folder, "term", "T00000001").code == 0
    assert lidstone("render", run.folder, "--out", tmp_path / "report").code == 0
    assert all(
        f"Late {each[2]}" in (tmp_path / "report" / "report.html").read_text() for each in entries
    )
    assert (
        "adjustment[1].reason" in faults(folder, "adjustment=[{item='other_assets', amount=1}]")[0]
    )


def test_compare_gives_the_walk_by_source_from_the_stored_ledger(tmp_path, lidstone):
    old = closed(write_close(tmp_path / "old"), tmp_path / "first")
    folder = write_close(
        tmp_path / "new",
        policies=HEADER + "A,M,40,10,17,2,100000,400\nC,M,30,20,0,3,80000,700\n",
        ledger="item,amount\npremiums,210\nclaims,0\nexpenses,15\n",
        exits="policy_id,date,cause\nB,2026-08-01,lapse\n",
    )
    period = ("valuation_date=2026-09-30", "ledger=ledger.csv", "exits=exits.csv")
    run = closed(folder, tmp_path / "second", "previous=../first", *period)
    shutil.rmtree(folder)
    change = lidstone("compare", old.folder, run.folder, "--json").json
    assert change["by_source"] == run.results.change.by_source.model_dump(mode="json")
    assert [each["actual"] for each in change["by_source"]["exits"]] == [0, 1]
    assert [each["name"] for each in change["steps"]] == ["Exits", "Time and policy data"]
    assert "Experience: lapses" in lidstone("compare", old.folder, run.folder).out
    assert lidstone("verify", run.folder, "--recompute").code == 0
