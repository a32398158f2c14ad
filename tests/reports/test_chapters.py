"""Chapters that condense what is stored must lose nothing that a reader needs."""

from pathlib import Path

import pytest

from lidstone.engine.core.controls import Control
from lidstone.reports.chapters import assumptions, controls
from lidstone.reports.document import Table
from lidstone.reports.drill_down import breakdowns
from lidstone.reports.units import AmountUnit
from lidstone.tasks.run_folder import Run
from tests.folders import value, write_plain_example

STORED = Run(Path(__file__).parents[1] / "flows" / "format-1")


def tables(chapter, results):
    return [each for each in chapter.blocks(results, STORED.manifest) if isinstance(each, Table)]


def test_a_failed_control_keeps_its_own_row_and_the_others_show_their_worst():
    values = {"a": 0.1, "b": -0.7, "c": 3, "d": 0.2}
    made = [Control.at_most(f"{name}: it adds up", x, 1, "The gap.") for name, x in values.items()]
    (table,) = tables(controls, STORED.results.model_copy(update={"controls": made}))
    assert [(r.cells[0], r.cells[2].value, r.cells[4]) for r in table.rows] == [
        ("It adds up (c)", 3, "FAILED"),
        ("It adds up (3 times)", -0.7, "passed"),
    ]


def test_the_annex_has_every_setting_and_no_empty_table():
    found, results = tables(assumptions, STORED.results), STORED.results
    assert all(each.rows for each in found)
    text = " ".join(f"{t.note} {[r.cells for r in t.rows]}" for t in found)
    used = [*results.assumptions, *(a for p in results.portfolios.values() for a in p.assumptions)]
    keys = {each.key.removeprefix(f"{each.member}.").removeprefix("column ") for each in used}
    assert [key for key in keys if key not in text] == []


def assert_market_losses_add_up(results):
    """Return the rows' labels, by stress."""
    labels = {}
    for page in breakdowns(results, STORED.manifest, AmountUnit("EUR")):
        if page.key.startswith("stress."):
            *rows, total = (each for each in page.blocks[0].rows if each.style != "group")
            for column in (1, 2):
                parts = sum(each.cells[column].value for each in rows)
                assert parts == pytest.approx(total.cells[column].value, abs=0.01)  # a cent
            labels[page.key.removeprefix("stress.")] = {each.cells[0] for each in rows}
    return labels


def test_a_released_runs_market_losses_add_up_without_the_parts_that_it_lacks():
    assert "Assets" in assert_market_losses_add_up(STORED.results)["property"]


@pytest.mark.slow
def test_a_market_loss_is_the_sum_of_its_assets_and_portfolios(tmp_path):
    write_plain_example(tmp_path, 120)
    labels = assert_market_losses_add_up(value(tmp_path).results)
    assert {"Property", "fund main"} <= labels["property"]
    assert "Unit-linked funds" not in labels["property"]
    assert {"Equity", "Unit-linked funds", "unit_linked"} <= labels["equity_type_1"]
