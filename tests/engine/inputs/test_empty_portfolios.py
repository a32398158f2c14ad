"""A portfolio that has run empty is valued at 0, and changes nothing else."""

import io

import pandas as pd
import pytest

from lidstone.engine.api import load_close
from lidstone.flows.close import quarterly_close
from lidstone.tasks.run_folder import Run
from tests.engine.inputs.forms import workbook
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

OLD = TERM.replace("portfolio.term", "portfolio.old").replace("policies.csv", "old.csv")
NO_ROWS = {
    "csv": HEADER,
    "no line end": HEADER.strip(),
    "empty rows": "Title\n" + HEADER + ",,,,,,,\n\n",
    "xlsx": workbook(Data=[HEADER.strip().split(",")]),
    "parquet": pd.read_csv(io.StringIO(HEADER)).to_parquet(),
    "prophet": f"NUMLINES, 0\n!,{HEADER}\n##END##\n",
}


def close_with(folder, old=HEADER, more=""):
    return write_close(folder, COMPANY + TERM + OLD + more, old=old)


@pytest.mark.parametrize("form", NO_ROWS)
def test_it_is_worth_nothing_and_is_a_finding(tmp_path, form):
    results = value(close_with(tmp_path, NO_ROWS[form])).results
    assert (results.portfolios["old"].policies, results.portfolios["old"].best_estimate) == (0, 0)
    assert [each.subject for each in results.findings] == ["old: no policies"]
    without = value(write_close(tmp_path)).results
    assert (results.technical_provisions, results.scr) == (
        without.technical_provisions,
        without.scr,
    )


def test_a_where_that_takes_no_row_accounts_for_those_it_leaves(tmp_path):
    close_with(tmp_path, POLICIES.replace("00,", "01,"), "[table.'old.csv']\nwhere.sex = 'X'")
    subjects = [each.subject for each in value(tmp_path).results.findings]
    assert subjects == ["old: no policies", "old.csv: rows that are not valued"]


def test_its_control_totals_still_apply(tmp_path):
    results = value(close_with(tmp_path, more="control_totals.rows = 3")).results
    assert failed(results) == ["old: rows agrees with the source system"]


@pytest.mark.parametrize(
    ("old", "more", "cause"),
    [
        ("", "", "is empty"),
        (HEADER.replace("sex,", ""), "", "column sex: is missing"),
        (POLICIES.removeprefix(HEADER) + HEADER, "", "has no rows"),
        (
            HEADER,
            "[[adjustment]]\nitem='best_estimate'\nportfolio='old'\namount=5\nreason='IBNR'",
            "old has no policies",
        ),
    ],
    ids=["no bytes", "another header", "the header last", "an adjustment"],
)
def test_what_would_be_lost_with_it_is_refused(tmp_path, old, more, cause):
    (fault,) = faults(close_with(tmp_path, old, more))
    assert cause in fault


@pytest.mark.slow
def test_each_product_may_run_empty_but_not_a_whole_fund(tmp_path):
    write_plain_example(tmp_path, 120)
    for name, portfolio in load_close(tmp_path).portfolios.items():
        file = tmp_path / portfolio.product.settings.policies
        whole = file.read_bytes()
        file.write_bytes(whole.splitlines(keepends=True)[0])
        if name == "with_profit":
            assert "has no policies left" in faults(tmp_path)[0]
        else:
            assert list(load_close(tmp_path).empty_portfolios) == [name]
        file.write_bytes(whole)


@pytest.mark.slow
def test_the_report_shows_its_last_quarter(tmp_path, server, no_pdf):
    folder = close_with(tmp_path / "close", HEADER + "Z,F,45,15,9,1,70000,190\n")
    quarterly_close(folder, tmp_path / "first", report=False)
    run = Run(quarterly_close(close_with(folder), tmp_path / "second", ["previous=../first"]))
    assert [step.name for step in run.results.change.steps] == ["Exits"]
    assert [(each.file, each.valued) for each in run.manifest.rows] == [
        ("policies.csv", 3),
        ("old.csv", 0),
    ]
    page = (run.folder / "report.html").read_text()
    assert "old: no policies" in page
    assert "Rows received and rows valued" in page
