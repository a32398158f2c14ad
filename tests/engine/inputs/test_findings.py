import json

import pandas as pd
import pytest

from lidstone.engine.api import load_close, write_example
from lidstone.engine.inputs.findings import input_findings
from lidstone.flows.close import quarterly_close
from lidstone.tasks.run_folder import Run
from tests.folders import COMPANY, HEADER, POLICIES, TERM, faults, value, write_close

MANY = HEADER + "".join(f"P{n},M,40,10,0,1,{100_000 + n},400\n" for n in range(60))
HISTORY = "date,rate\n" + "".join(f"{1990 + n}-01-01,{0.01 + n % 5 / 100}\n" for n in range(31))
CIR = "scenarios={model='cir', count=100, cir.history.file='history.csv'}"


def table_of(q):
    return "age,q\n" + "".join(f"{age},{q(age)}\n" for age in range(20, 70))


@pytest.mark.parametrize(
    ("tables", "overrides", "subject"),
    [
        ({"curve": "maturity,rate\n1,0.15\n150,0.45\n"}, [], "curve.csv: rate may be in percent"),
        (
            {"curve": "maturity,rate\n1,1e-4\n5,2e-4\n9,3e-4\n150,4e-4\n"},
            [],
            "curve.csv: rates are implausibly small",
        ),
        (
            {"curve": "date,maturity,rate\n31.03.2026,150,0.03\n"},
            [],
            "curve.csv: curve of an earlier day",
        ),
        ({}, ["portfolio.term.lapse=1"], "portfolio.term.lapse may be in percent"),
        (
            {"mortality": table_of(lambda age: age / 100)},
            [],
            "mortality.csv: mortality is implausibly high",
        ),
        (
            {"mortality": table_of(lambda age: age / 1e7)},
            [],
            "mortality.csv: mortality is implausibly low",
        ),
        (
            {"policies": MANY.replace("100007", "100007000")},
            [],
            "policies.csv: outlying sum_assured",
        ),
        ({"history": HISTORY}, [CIR], "history.csv: the history is stale"),
    ],
    ids=range(8),
)
def test_what_is_implausible_is_a_finding_and_no_fault(tmp_path, tables, overrides, subject):
    assert subject in [
        each.subject for each in value(write_close(tmp_path, **tables), *overrides).results.findings
    ]


def test_the_example_raises_no_doubt(tmp_path):
    write_example(tmp_path, 6_000)
    assert list(input_findings(load_close(tmp_path))) == []


def test_last_quarters_curve_is_stale(tmp_path, server):
    quarterly_close(folder := write_close(tmp_path / "close"), tmp_path / "first", report=False)
    close = load_close(folder, ["previous=../first", "valuation_date=2026-09-30"])
    assert [each.text for each in input_findings(close)] == [
        "These files are the same as in the previous run: curve.csv."
    ]


def test_a_table_per_mille_is_refused_with_the_formula_that_mends_it(tmp_path):
    folder = write_close(tmp_path, mortality=table_of(lambda age: age / 10))
    assert 'set computed.q = "q / 1000" under [table."mortality.csv"]' in faults(folder)[0]
    close = load_close(folder, ['table."mortality.csv".computed.q="q / 1000"'])
    assert close.portfolios["term"].product.mortality_bases()["best estimate"][0].q(40) == 0.004


def test_check_groups_many_faults_and_writes_them_all(tmp_path, lidstone):
    rows = MANY.replace(",M,", ",X,").replace("P9,X,40", "=P9,X,old")
    folder, out = write_close(tmp_path / "close", policies=rows), tmp_path / "faults.csv"
    done = lidstone("check", folder, "--out", out)
    assert (done.code, done.err.count("'X' is none of")) == (2, 3)
    assert all(
        part in done.err for part in ("61 faults", "and 57 more of this kind", "'old'", str(out))
    )
    listed = pd.read_csv(out)
    assert (len(listed), listed["row"].max(), "'=P9" in set(listed["policy_id"])) == (61, 61, True)
    assert len(lidstone("check", folder, "--out", out, "--json").json["faults"]) == 61
    assert "is another file" in lidstone("check", folder, "--out", folder / "curve.csv").err


def test_a_layout_is_on_record_and_a_change_to_it_misses_the_cache_and_is_walked(
    tmp_path, lidstone, server
):
    layout = (
        "[table.extract]\nfile = 'policies.csv'\ncomputed.annual_premium = 'annual_premium * 1'"
    )
    folder = write_close(
        tmp_path / "close",
        COMPANY + TERM.replace("policies.csv", "extract") + layout,
        policies=POLICIES,
    )
    first = Run(quarterly_close(folder, tmp_path / "first", report=False))
    doubled = ["table.extract.computed.annual_premium='annual_premium * 2'", "previous=../first"]
    second = Run(quarterly_close(folder, tmp_path / "second", doubled, report=False))
    assert second.results.present_values.premiums == 2 * first.results.present_values.premiums
    assert [step.name for step in second.results.change.steps] == ["Time and policy data"]
    assert "annual_premium from annual_premium * 1" in json.dumps(
        first.manifest.model_dump(mode="json")
    )
    assert lidstone("verify", second.folder, "--recompute").code == 0
