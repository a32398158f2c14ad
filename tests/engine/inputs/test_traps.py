"""Files that a less careful reader would take, and get wrong without a word."""

import io

import pytest
from xlsxwriter import Workbook

from lidstone.engine.api import load_close
from lidstone.engine.inputs.files import Copies, InputFile
from lidstone.engine.inputs.findings import input_findings
from lidstone.engine.inputs.layout import Layout
from tests.folders import COMPANY, HEADER, POLICIES, TERM, faults, write_close

BARE = "policy_id;sex;age_at_entry;term_years;duration_months;sum_assured;annual_premium\n"
ASSETS = "asset_id,holder,class,market_value\n"


def close_with(folder, layout="", **tables):
    return write_close(folder, f'{COMPANY}{TERM}[table."policies.csv"]\n{layout}', **tables)


def read(folder, column):
    return load_close(folder).portfolios["term"].policies[column].tolist()


def subjects(folder, *overrides):
    return [each.subject for each in input_findings(load_close(folder, overrides))]


def test_a_number_in_the_layout_neither_proves_nor_follows_the_files_decimal_mark(tmp_path):
    layout = "constants.count = 1.125\nvalues.annual_premium = { none = 2.125 }"
    close_with(tmp_path, layout, policies=BARE + "A;M;40;10;0;250.000;none\n")
    assert "may have a decimal mark or a thousands separator" in faults(tmp_path)[0]
    close_with(tmp_path, layout, policies=BARE + "A;M;40;10;0;250.000,5;none\n")
    found = [read(tmp_path, name) for name in ("count", "annual_premium", "sum_assured")]
    assert found == [[1.125], [2.125], [250_000.5]]


def test_ambiguous_text_in_a_workbook_is_refused(tmp_path):
    with Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, BARE.strip().split(";"))
        sheet.write_row(1, 0, ["A", "M", 40, 10, 0, "250.000", 1.234])
    assert "thousands separator" in faults(write_close(tmp_path, policies=data.getvalue()))[0]


@pytest.mark.parametrize("delimiter", "\t; |")
def test_a_last_row_with_another_delimiter_is_no_note(tmp_path, delimiter):
    added = delimiter.join(["TE3", "male", "40", "10", "0", "1", "5000", "9"])
    assert "row 5" in faults(write_close(tmp_path, policies=POLICIES + added))[0]


def test_quoted_prophet_rows_after_a_gap_are_not_lost(tmp_path):
    text = f'"!",{HEADER}"*",A,M,40,10,0,1,5000,9\n\n"*",B,M,40,10,0,1,5000,9\n'
    assert "has more rows after" in faults(write_close(tmp_path, policies=text))[0]


@pytest.mark.parametrize("layout", ['where.sex = "*"', 'computed.sum_assured = "2 * sum_assured"'])
def test_a_totals_row_is_still_checked_under_a_filter_or_a_formula(tmp_path, layout):
    assert subjects(close_with(tmp_path, layout, policies=POLICIES + "Total,,,,,,230000,\n")) == []
    close_with(tmp_path, layout, policies=POLICIES + "Total,,,,,,930000,\n")
    assert subjects(tmp_path) == ["policies.csv: the total of sum_assured differs"]


def test_v_is_no_sex_since_it_is_the_man_in_spanish_and_the_woman_in_dutch(tmp_path):
    assert (
        "'V' is none of"
        in faults(write_close(tmp_path, policies=POLICIES.replace(",F,", ",V,")))[0]
    )


def test_a_layout_may_name_a_heading_that_has_a_usual_meaning(tmp_path):
    close_with(tmp_path, 'columns.sex = "Gender"', policies=POLICIES.replace("sex", "Gender"))
    assert read(tmp_path, "sex") == [0, 1, 0]


def test_a_layout_that_could_have_no_effect_is_refused(tmp_path):
    write_close(tmp_path, mortality='<?xml version="1.0"?><XTbML/>')
    assert (
        "would have no effect" in faults(tmp_path, "table={'mortality.csv'={computed.q='q*2'}}")[0]
    )


def test_a_misspelt_optional_column_of_scenarios_is_a_finding(tmp_path):
    rows = "".join(f"{s},{year},0.03,0.5\n" for s in (1, 2) for year in (1, 2))
    write_close(tmp_path, paths="scenario,year,rate,deflators\n" + rows)
    found = subjects(tmp_path, "scenarios.file=paths.csv")
    assert "paths.csv: deflator may be under another heading" in found


def test_a_curve_of_a_later_day_is_a_finding(tmp_path):
    write_close(tmp_path, curve="date,maturity,rate\n2026-09-30,150,0.03\n")
    assert subjects(tmp_path) == ["curve.csv: curve of a later day"]


def test_asset_files_may_share_ids_but_not_positions(tmp_path):
    both, row = "assets.file=['one.csv', 'two.csv']", "1,shareholders,cash,5\n"
    write_close(tmp_path, one=ASSETS + row, two=ASSETS + row.replace("5", "6"))
    assert load_close(tmp_path, [both]).assets["asset_id"].tolist() == [
        "1 of one.csv",
        "1 of two.csv",
    ]
    write_close(tmp_path, two=ASSETS + row)
    assert "is in an earlier file too" in faults(tmp_path, both)[0]


def test_two_tables_can_come_from_two_versions_of_one_file():
    files = Copies.of({key: InputFile("data.xlsx", key.encode()) for key in ("old", "new")})
    files.layouts = dict.fromkeys(("old", "new"), Layout(file="data.xlsx"))
    assert [files.read(key).data for key in ("old", "new")] == [b"old", b"new"]
