import csv
import re
import tomllib
from pathlib import Path

import pytest

from tests.folders import failed, value
from tests.plain.standard_formula import Example

PAGE = (Path(__file__).resolve().parents[3] / "docs/worked-example.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"^`(\w+\.\w+)`\n```\w+\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
RULE_SETS = ("2016", "2027")
both_rule_sets = pytest.mark.parametrize("rules", RULE_SETS)


def cell(text):
    try:
        return float(text)
    except ValueError:
        return text


def plain(rules):
    tables = {
        name: [{k: cell(v) for k, v in row.items()} for row in csv.DictReader(text.splitlines())]
        for name, text in FILES.items()
        if name.endswith(".csv")
    }
    return Example(tomllib.loads(FILES["close.toml"]), tables, rules).figures


def named(results):
    """The engine's figures, under the names of the plain ones."""
    scr, work, funds = results.scr, results.solvency, results.own_funds
    life, market, sheet = scr.life, scr.market, work.balance_sheet
    reinsurer = next(e for e in work.default.exposures if e.kind == "reinsurance")
    acme, office = work.concentrations
    eligible = funds.tiers["eligible_for_scr"]
    return {
        "Best estimate of cover": results.portfolios["cover"].best_estimate,
        "Best estimate": results.technical_provisions.best_estimate,
        "Expected default": -results.portfolios["cover"].reinsurance.default_adjustment,
        "Recoverables": sheet.assets["recoverables"],
        "Mortality": life.mortality,
        "Longevity": life.longevity,
        "Expense": life.expense,
        "Lapse": life.lapse,
        "Catastrophe": life.catastrophe,
        "Life": life.total,
        "Life without reinsurance": life.total + reinsurer.mitigation,
        "Interest up": market.interest_up,
        "Interest down": market.interest_down,
        "Symmetric adjustment, %": 100 * work.symmetric_adjustment,
        "Equity type 1": work.stresses["equity_type_1"].gross_loss,
        "Equity type 2": work.stresses["equity_type_2"].gross_loss,
        "Equity": market.equity,
        "Property": market.property,
        "Spread": market.spread,
        "Assets in scope": work.concentration_assets,
        "Acme": acme.charge,
        "Office": office.charge,
        "Concentration": market.concentration,
        "Currency": market.currency,
        "Market": market.total,
        "Loss on the reinsurer": reinsurer.loss_given_default,
        "Standard deviation": work.default.deviation,
        "Default type 1": work.default.type_1,
        "Default type 2": work.default.type_2,
        "Default": scr.default,
        "Basic SCR": scr.basic,
        "On premiums": work.operational.on_premiums,
        "On provisions": work.operational.on_provisions,
        "Operational": scr.operational,
        "SCR by year": work.risk_margin.scr,
        "Risk margin": results.technical_provisions.risk_margin,
        "Assets": sheet.total_assets,
        "Deferred tax liability": sheet.liabilities["deferred_tax"],
        "Excess of assets": sheet.excess,
        "Tax on the loss": work.tax_relief.most,
        "Absorbed by tax": -scr.lac_dt,
        "SCR": scr.total,
        "Linear MCR": results.mcr.linear,
        "MCR": results.mcr.total,
        "Restricted tier 1": eligible.restricted,
        "Tier 2": eligible.tier_2,
        "Tier 3": eligible.tier_3,
        "Eligible for the SCR": funds.eligible_for_scr,
        "Eligible for the MCR": funds.eligible_for_mcr,
        "Solvency ratio, %": 100 * results.solvency_ratio,
        "MCR ratio, %": 100 * results.mcr_ratio,
    }


@both_rule_sets
def test_the_engine_gives_the_plain_figures(tmp_path, rules):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    results = value(tmp_path, *re.findall(rf"--set (rules={rules})`", PAGE)).results
    assert (results.rules, failed(results)) == (rules, [])
    assert (results.scr.net.basic, results.scr.lac_tp) == (results.scr.basic, 0)
    expected = plain(rules)
    for name, figure in named(results).items():
        assert figure == pytest.approx(expected[name], rel=1e-9), name  # the order of sums


@both_rule_sets
def test_the_page_prints_the_plain_figures(rules):
    rows = [line.strip("| ").split(" | ") for line in PAGE.splitlines() if line.startswith("|")]
    printed = {row[0]: row[2 + RULE_SETS.index(rules)] for row in rows}
    del printed["Figure"], printed["---"]
    assert {"SCR", "MCR", "Solvency ratio, %", "MCR ratio, %"} <= printed.keys()
    expected = plain(rules)
    for name, text in printed.items():
        figures = expected[name] if isinstance(expected[name], list) else [expected[name]]
        for shown, figure in zip(text.replace("−", "-").split("; "), figures, strict=True):
            assert shown == f"{figure:.{len(shown.partition('.')[2])}f}", name


@both_rule_sets
def test_the_limits_bite_as_the_page_says(rules):
    f = plain(rules)
    assert f["Restricted tier 1"] < 400
    assert f["Tier 3"] < 200
    assert 250 < f["MCR"] < f["Linear MCR"]
    assert 0.2 * f["MCR"] < f["Tier 2"] < 0.5 * f["SCR"]
    assert f["Absorbed by tax"] == f["Tax on the loss"]
    assert f["On provisions"] < f["On premiums"] == f["Operational"]
    assert f["Standard deviation"] < 0.07 * (f["Loss on the reinsurer"] + 800)
