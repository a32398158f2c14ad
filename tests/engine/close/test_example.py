import pandas as pd
import pytest

from lidstone.engine.api import InputError, write_example
from lidstone.engine.example.market import euro_curve
from lidstone.engine.products import policies
from tests.folders import failed, value


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    write_example(folder, policies=601)
    return folder


@pytest.mark.slow
def test_the_example_adds_up_from_its_policies(example):
    valuation = value(example)
    results = valuation.results
    assert (failed(results), len(valuation.policies)) == ([], 601)
    # So few policies are too small a company for the absolute floor.
    assert [finding.subject for finding in results.findings] == [
        "the MCR is not covered",
        "fund main: most assumptions of the FDB's bounds fail",
        "fund euro: the FDB's analytic bounds are not applicable",
    ]
    by_portfolio = valuation.policies.groupby("portfolio")["best_estimate"].sum()
    for name, portfolio in results.portfolios.items():
        parts = portfolio.present_values
        net = parts.claims + parts.expenses + parts.commissions - parts.premiums
        assert [by_portfolio[name], net] == pytest.approx([portfolio.best_estimate] * 2, rel=1e-10)
    assert by_portfolio.sum() == pytest.approx(
        results.technical_provisions.best_estimate, rel=1e-12
    )


@pytest.mark.slow
def test_threads_and_row_order_change_no_bit(example, tmp_path, monkeypatch):
    monkeypatch.setattr(policies, "CHUNK_ROWS", 17)
    write_example(tmp_path, policies=601)
    one = value(example, "scenarios.count=64", threads=1)
    for name in one.results.portfolios:
        header, *rows = (tmp_path / f"{name}.csv").read_text().splitlines(keepends=True)
        (tmp_path / f"{name}.csv").write_text("".join([header, *reversed(rows)]))
    other = value(tmp_path, "scenarios.count=64", threads=3)
    pd.testing.assert_frame_equal(
        other.policies.drop(columns="row"), one.policies.drop(columns="row"), check_exact=True
    )
    assert other.cash_flows.equals(one.cash_flows)
    assert other.results == one.results


def test_the_examples_curve_is_eiopas(lidstone, shared):
    workbook = shared / "data/eiopa/EIOPA_RFR_20260630_Term_Structures.xlsx"
    assert euro_curve()["rate"].tolist() == lidstone("curve", workbook, "--json").json["rates"]


def test_the_seed_decides_the_policies_and_nothing_is_overwritten(example, tmp_path):
    for seed in (1, 2):
        write_example(tmp_path / str(seed), 601, seed)
        same = (tmp_path / str(seed) / "term.csv").read_text() == (example / "term.csv").read_text()
        assert same == (seed == 1)
    with pytest.raises(InputError, match="not overwritten"):
        write_example(example)
