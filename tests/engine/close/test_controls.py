"""Each control is shown failing on a planted error."""

from dataclasses import replace

import pytest

from lidstone.engine.api import load_close, value_close
from lidstone.engine.products.term.projection import TermProjection
from lidstone.engine.solvency import allocation
from tests.folders import failed, value, write_close


def test_control_totals(tmp_path):
    totals = "portfolio.term.control_totals={rows=%d, annual_premium=%s}"
    assert failed(value(write_close(tmp_path), totals % (3, 1190)).results) == []
    assert failed(value(tmp_path, totals % (4, 1190.01)).results) == [
        "term: rows agrees with the source system",
        "term: annual_premium agrees with the source system",
    ]


def test_a_policy_lost_after_reading(tmp_path):
    close = load_close(write_close(tmp_path))
    whole = close.portfolios["term"]
    lossy = replace(whole, population=whole.policies.take(slice(2)))
    results = value_close(replace(close, portfolios={"term": lossy})).results
    assert failed(results) == ["term: everything read was valued"]


@pytest.mark.parametrize(
    ("lane", "control"),
    [
        (1, "cash flows discount to the best estimate"),
        (3, "the projection starts with the file's lives"),
    ],
)
def test_an_error_in_the_monthly_totals(tmp_path, monkeypatch, lane, control):
    meet = TermProjection.meet

    def with_error(self, totals):
        totals[0, lane] *= 1.0001
        return meet(self, totals)

    monkeypatch.setattr(TermProjection, "meet", with_error)
    assert f"term: {control}" in failed(value(write_close(tmp_path)).results)


def test_overhead_that_is_left_out_of_the_cash_flows(tmp_path, monkeypatch):
    table = allocation.cash_flow_table
    monkeypatch.setattr(allocation, "cash_flow_table", lambda *a, **k: table(*a, **k)[1:])
    results = value(write_close(tmp_path), "overhead.annual_cost=100").results
    assert failed(results) == ["company: stored cash flows add up to the best estimate"]
