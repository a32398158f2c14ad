import json
import re

import pandas as pd
import pytest

from lidstone.engine.core.pointers import figures
from lidstone.reports.estimates import Estimated
from lidstone.reports.figures import amount
from lidstone.reports.units import report_unit
from tests.folders import failed, value, write_plain_example

pytestmark = pytest.mark.slow

PORTFOLIOS = (
    "term",
    "annuity",
    "universal_life",
    "unit_linked",
    "with_profit",
    "income_protection",
    "whole_life",
    "mortgage",
    "joint_annuity",
    "savings",
)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    write_plain_example(folder := tmp_path_factory.mktemp("example"), 6_000)
    settings = folder / "close.toml"
    settings.write_text(settings.read_text().replace("count = 1000", "count = 256"))
    return folder


@pytest.fixture(scope="module")
def exact(example):
    return value(example).results


@pytest.mark.parametrize(
    "method", ["method=sample", "method=cluster", "method=cluster cluster.on=attributes"]
)
def test_every_product_takes_each_method_and_the_errors_reach_the_ratio(example, exact, method):
    chosen = [f"portfolio.{name}.{each}" for name in PORTFOLIOS for each in method.split()]
    results = value(example, *chosen).results
    assert all(p.policies_projected < p.policies for p in map(results.portfolios.get, PORTFOLIOS))
    if "attributes" not in method:
        assert failed(results) == []
        linked = [each.solvency.balance_sheet.assets["unit_linked"] for each in (results, exact)]
        assert linked[0] == pytest.approx(linked[1], rel=1e-6)  # REPRODUCED
    found, true = dict(figures(results)), dict(figures(exact))
    for at in ("/solvency_ratio", "/scr/total", "/scr/market/interest"):
        assert abs(found[at] - true[at]) < 3 * results.errors[at]
    assert "/scr/market/concentration" not in results.errors


def test_a_mark_survives_arithmetic():
    one, other = Estimated(1000.0, 30.0), Estimated(500.0, 40.0)
    texts = [str(amount(each)) for each in (one, 10 - one, one / 2, one + other, 1000.0)]
    assert [text.replace("\xa0", " ") for text in texts] == [
        "1,000 ±30", "−990 ±30", "500 ±15", "≈1,500", "1,000",
    ]  # fmt: skip


@pytest.mark.usefixtures("no_pdf")
def test_the_flow_marks_its_report_stores_the_points_and_explains_one(
    example, exact, lidstone, server, tmp_path
):
    chosen = ["portfolio.with_profit.method=sample", "portfolio.term.method=cluster"]
    flags = [part for each in chosen for part in ("--set", each)]
    run = lidstone("run", example, "--out", tmp_path / "run", "--json", *flags)
    assert run.code == 0
    assert run.json == value(example, *chosen).results.model_dump(mode="json")

    html = (tmp_path / "run" / "report.html").read_text()
    scr, error = run.json["scr"]["total"], run.json["errors"]["/scr/total"]
    unit = report_unit(exact).size
    scr, error = scr / unit, error / unit
    assert re.search(rf">{scr:,.0f}\s<small>±{error:,.0f}</small>", html)
    assert not re.search(rf">{scr:,.0f}<", html)  # in no table without it
    assert f">{exact.portfolios['annuity'].present_values.claims / unit:,.0f}</td>" in html

    points = (tmp_path / "run" / "model_points" / "with_profit.csv").read_text()
    drawn = {line.split(",")[0] for line in points.splitlines()[1:]}
    everyone = {
        line.split(",")[0] for line in (example / "with_profit.csv").read_text().split()[1:]
    }
    assert lidstone("explain", tmp_path / "run", "with_profit", min(drawn), "--json").code == 0
    refused = lidstone("explain", tmp_path / "run", "with_profit", min(everyone - drawn))
    assert (refused.code, "was not projected" in refused.err) == (2, True)


def test_the_studies_write_their_reports(example, lidstone, server, tmp_path):
    unnamed = lidstone("study", "sampling", example, "--out", tmp_path / "none")
    assert (unnamed.code, "name the one to study" in unnamed.err) == (2, True)

    write_plain_example(tmp_path / "other", 3_000, seed=2)
    flags = ["--portfolio", "term", "--repeats", "50", "--other", tmp_path / "other"]
    assert lidstone("study", "sampling", example, "--out", tmp_path / "s", *flags).code == 0
    (found,) = json.loads((tmp_path / "s" / "study.json").read_text())["content"]
    rows = [len(pd.read_csv(each / "term.csv")) for each in (example, tmp_path / "other")]
    assert (len(found["grid"]), found["own"]["rows"], found["other_quarter"]["rows"]) == (
        110,
        *rows,
    )

    flags = [
        "--portfolio",
        "with_profit",
        "--points",
        "20",
        "200",
        "--json",
    ]
    (found,) = lidstone("study", "clustering", example, "--out", tmp_path / "c", *flags).json[
        "content"
    ]
    assert {"base", "lapse_mass", "interest_down"} <= set(found["exact"]["values"])
    misses = [
        abs(case["values"]["base"] - found["exact"]["values"]["base"]) for case in found["cases"]
    ]
    assert misses[1] < misses[-2]  # 200 points on cash flows, against 20 plain averages
    html = (tmp_path / "c" / "report.html").read_text()
    assert "Attributes, plain" in html
    exact_change, change = (
        case["values"]["lapse_mass"] - case["values"]["base"]
        for case in (found["exact"], found["cases"][-2])
    )
    assert f"{abs(change / exact_change - 1):,.1%}" in html
