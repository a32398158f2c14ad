"""Cells that EIOPA's rules cannot check, against Regulation 2023/894 and its Annex II."""

from datetime import date

import pytest

from lidstone.engine.api import InputError
from lidstone.engine.filing.taxonomy import entry_point
from lidstone.engine.inputs.filing import read_return
from lidstone.engine.rules.rules import Rules
from tests.engine.filing.runs import table_of
from tests.engine.filing.small import BOND, FILING, FUND, LEI, small_run, varied_run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    return varied_run(tmp_path_factory.mktemp("varied"))


@pytest.fixture(scope="module")
def annual(varied):
    return read_return(varied, annual=True)


def column(filing, table, code, *rows):
    return [table_of(filing, table).cells[row, code] for row in rows]


def test_the_cic_puts_each_loan_in_its_row(annual):
    rows = "R0230", "R0240", "R0250", "R0260"
    assert column(annual, "S.02.01.01.01", "C0010", *rows) == [1500, 100, 200 + 400, 800]


def test_the_annual_return_looks_through_funds_that_no_quarter_did(varied, annual):
    """Art. 12(b). The structured note is below the 5% of Art. 12(d)."""
    assert "S.06.03" not in read_return(varied, annual=False).filed
    assert table_of(annual, "S.06.03.01.01").lines["C0060"].tolist() == [600]
    assert "S.07.01" not in annual.unfilled


def test_the_look_through_stays_due_when_the_assets_were_sent_for_the_fourth_quarter(tmp_path):
    sent = 'filing.annual.not_reported={"S.06.02" = 7, "S.08.01" = 7}'
    filed = read_return(varied_run(tmp_path, [sent]), annual=True).filed
    assert [each for each in filed if each.startswith(("S.06", "S.08"))] == ["S.06.03"]


def test_an_option_may_have_a_decimal_point(tmp_path):
    filing = read_return(small_run(tmp_path, BOND | {"infrastructure": "2.0"}), annual=False)
    assert table_of(filing, "S.06.02.01.02").lines["C0300"].iloc[1] == "2"


def test_an_options_notional_is_at_its_strike(annual):
    assert table_of(annual, "S.08.01.01.01").lines["C0131"].tolist() == [0.9 * 5000]


def test_an_issuer_that_is_its_own_group_has_one_lei(annual):
    assert table_of(annual, "S.06.02.01.02").lines["C0250"].iloc[0] == f"LEI/{LEI}"


def test_the_books_split_what_the_close_has_in_one_sum(annual):
    assert column(annual, "S.23.01.01.01", "C0010", "R0340", "R0350", "R0400") == [30, 30, 60]
    assert column(annual, "S.23.01.01.01", "C0050", "R0350", "R0400") == [20, 20]
    asset, losses, rest = column(annual, "S.25.01.01.04", "C0110", "R0600", "R0610", "R0620")
    assert (losses, rest) == (70, pytest.approx(asset - 70))
    assert column(annual, "S.26.02.01.03", "C0090", "R0500", "R0510") == [3, 5]


def test_the_return_says_which_cells_stay_empty(annual):
    for text in (
        "S.13.01 has x as it was supplied",
        "S.12.01 is empty in R0220",
        "C0390 (trigger_value)",
    ):
        assert any(text in note for note in annual.notes), text


def test_the_measures_of_2027_have_their_own_rows_and_columns(tmp_path):
    deduction = "capital.transitional_deduction={provisions = 1e6, former_provisions = 9e5}"
    filing = read_return(
        varied_run(tmp_path, ["valuation_date=2027-12-31", deduction]), annual=True
    )
    cells = table_of(filing, "S.22.01.01.01").cells
    assert (cells["R0010", "C0014"], ("R0120", "C0010") in cells) == (0, False)
    assert cells["R0010", "C0054"] == pytest.approx(1e5 * 5 / 16)  # in its twelfth year of 16
    assert any("BV855-1" in note for note in filing.notes)


def test_what_the_annual_return_cannot_fill_is_refused(tmp_path):
    run = small_run(
        tmp_path,
        BOND,
        FUND | {"market_value": 9},
        filing=FILING | {"ancillary_tier_3": {"R0340": 20}},
        overrides=[
            "capital.own_funds={ancillary_tier_2 = 40, ancillary_tier_3 = 20}",
            "capital.supplied={health = 5}",
            "capital.tax={rate = 0.25, net_assets = 1e6, future_profits = 1e6}",
        ],
    )
    with pytest.raises(InputError) as refusal:
        read_return(run, annual=True)
    assert {each.key or each.column for each in refusal.value.faults} == {
        "look_through",
        "capital.supplied.health",
        "filing.ancillary_tier_2",
        "filing.ancillary_tier_3",
        "filing.annual.tax_asset_from_losses",
    }


@pytest.mark.parametrize("day", [date(2026, 12, 31), date(2027, 12, 31)])
def test_each_country_of_annex_xvi_has_its_rows(day):
    countries = set(Rules.on(day).value("health", "mass_accident")) - {"other"}
    assert {"FR", "IT"} <= countries
    for table in ("20", "21", "22"):
        grid = entry_point(day, annual=True).grid(f"S.27.01.01.{table}")
        assert countries <= set(grid.rows.values())
