"""What spreadsheets and joined extracts do to a table."""

import io
import re
from datetime import date, timedelta

import pytest
from xlsxwriter import Workbook

from lidstone.engine.inputs.curves import read_zero_curve
from lidstone.engine.inputs.rate_history import read_history
from lidstone.engine.market.scenarios.settings import CirHistory
from tests.engine.inputs.forms import (
    TABLES,
    TODAY,
    files_of,
    policies_in,
    read,
    refusal,
    rewritten,
    workbook,
)
from tests.engine.inputs.test_mortality_files import XTBML
from tests.folders import HEADER

NAMES, ROW = HEADER.strip().split(","), "A,M,40,10,0,1,5000,9\n"
ASSETS = "asset_id,holder,class,market_value,issuer\n"
DAYS = [date(2020, 1, 1) + timedelta(40 * n) for n in range(40)]


def findings(reader, data, **layout):
    reader(file := files_of(data, **layout).read("t"))
    return [each.subject.removeprefix("t: ") for each in file.findings]


def history(written):
    return "date,rate\n" + "".join(f"{written(day)},{day.day / 1000}\n" for day in DAYS)


def history_in(file, **more):
    return read_history(file, CirHistory(file="t", **more), TODAY)


def test_a_negative_percentage_of_the_accounts_is_still_a_percentage():
    found = read("curve", "maturity,rate\n1,(0.05%)\n2,0.05%-\n3,(2‰)\n")
    assert found["rates"].tolist() == [-0.0005, -0.0005, -0.002]


def test_a_typed_number_proves_no_mark_for_the_text_beside_it():
    def book(text):
        rows = [["A", "M", 40, 10, 0, 1, text, 9], ["B", "M", 40, 10, 0, 1, 1234.5, 9]]
        return workbook(Data=[NAMES, *rows, ["Total", *[""] * 5, 251_234.5]])

    assert "'250.000' may have a decimal mark" in refusal("policies", book("250.000"))
    for found in (
        read("policies", book("250.000,0")),
        read("policies", book("250.000"), decimal=","),
    ):
        assert found["sum_assured"].tolist() == [250_000, 1234.5]


def test_neither_an_id_nor_an_unused_column_proves_a_mark():
    text = HEADER.replace(",", ";").strip() + ";tariff\n4711.01;M;40;10;0;1;250.000;9;1.1\n"
    formula = {"annual_premium": "12 * annual_premium"}
    assert "'250.000' may have a decimal mark" in refusal("policies", text, computed=formula)


@pytest.mark.parametrize("saved", [str, lambda t: workbook(A=[r.split(",") for r in t.split()])])
@pytest.mark.parametrize(
    ("above", "header_row"), [(ROW, 2), (HEADER.replace("count,", "") + "A,M,40,10,0,5,9\n", 3)]
)
def test_rows_above_the_header_are_no_title(saved, above, header_row):
    data = saved(above + HEADER + ROW.replace("A", "z"))
    assert f"above its header; if it is none, set header_row = {header_row}" in refusal(
        "policies", data
    )
    assert read("policies", data, header_row=header_row)["ids"] == ["z"]


def test_a_stated_header_may_be_far_down():
    assert read("policies", "A title\n" * 60 + HEADER + ROW, header_row=61)["ids"] == ["A"]


def test_a_last_row_that_lacks_only_its_id_is_no_total():
    rows = ROW.replace("M", "1") + ROW.replace("A,M", ",1")
    assert "row 3, column policy_id: is empty" in refusal(
        "policies", HEADER + rows, values={"sex": {"1": "M"}}
    )


def test_a_total_may_say_how_many_rows_it_has():
    text = HEADER + ROW + "Total (1 policy),,,,,,5000,\n"
    assert read("policies", text)["ids"] == ["A"]


def test_a_code_in_another_case_keeps_the_layouts_meaning():
    text = HEADER + ROW.replace("M", "H") + ROW.replace("A,M", "B,m")
    assert read("policies", text, values={"sex": {"H": "M", "M": "F"}})["sex"].tolist() == [0, 1]


def test_a_variant_is_refused_where_it_picks_nothing():
    assert "variant would have no effect" in refusal("mortality", TABLES["mortality"], variant="x")


@pytest.mark.parametrize("form", ["%y-%m-%d", "%y/%m/%d"])
def test_a_short_year_in_front_is_not_taken_for_the_day(form):
    text = history(lambda day: day.strftime(form))
    assert 'may have the day or the year first; set dates = "dmy"' in refusal("history", text)
    assert read("history", text, dates="ymd")["dates"].tolist() == DAYS


def test_a_short_year_at_the_end_needs_no_setting():
    assert read("history", history(lambda day: f"{day:%d/%m/%y}"))["dates"].tolist() == DAYS


def test_dates_that_a_spreadsheet_converted_only_in_part_are_a_finding():
    text = history(lambda day: f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}")
    assert "days and months may be swapped in date" in findings(history_in, text)


def test_a_day_number_is_explained():
    assert "format it as a date" in refusal("curve", "date,maturity,rate\n46203,1,0.03\n")


def test_a_history_that_is_divided_twice_is_a_finding():
    found = findings(lambda file: history_in(file, in_percent=True), history(str))
    assert "rates are implausibly small" in found


def test_a_comma_that_splits_a_number_is_a_finding():
    found = findings(read_zero_curve, "maturity,rate,\n1,0.03,\n2,0,04\n")
    assert found == ["the last column has no heading"]


@pytest.mark.parametrize(
    ("end", "months", "found"),
    [
        ("valuation_date + 1", 12, []),
        ("valuation_date", 11, ["months(Start, valuation_date) may be a month short"]),
    ],
)
def test_a_policy_of_last_july_is_a_year_old_at_the_end_of_june(end, months, found):
    text = HEADER.replace("duration_months", "Start") + "A,M,40,10,2025-07-01,1,5000,9\n"
    computed = {"duration_months": f"months(Start, {end})"}
    assert read("policies", text, computed=computed)["duration_months"].tolist() == [months]
    assert findings(policies_in, text, computed=computed) == found


@pytest.mark.parametrize(
    ("heading", "cell", "period"),
    [
        ("quarter", "Q4 2024", 4 * 2024 + 3),
        ("period", "2024/Q4", 4 * 2024 + 3),
        ("period", "10/2024", 12 * 2024 + 9),
        ("month", date(2024, 10, 1), 12 * 2024 + 9),
    ],
)
def test_periods_in_common_spellings(heading, cell, period):
    assert read("lapses", workbook(A=[[heading, "rate"], [cell, 0.03]]))["period"].tolist() == [
        period
    ]


def test_a_merged_cell_holds_for_each_of_its_rows():
    with Workbook(data := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ASSETS.strip().replace("issuer", "currency").split(","))
        for row in (1, 2):
            sheet.write_row(row, 0, [row, "shareholders", "cash", 5])
        sheet.merge_range("E2:E3", "USD")
    assert read("assets", data.getvalue())["currency"].tolist() == ["USD", "USD"]


def test_a_formula_counts_only_once_it_is_calculated():
    def storing(result):
        book = workbook(Data=[NAMES, ["A", "M", 40, 10, 0, 1, 5000, "=3*3"]])
        return rewritten(
            book, "sheet1.xml", lambda xml: xml.replace(b"</f><v>0", b"</f><v>" + result)
        )

    assert all("'#UNCALCULATED'" in refusal("policies", storing(each)) for each in (b"", b"0"))
    assert read("policies", storing(b"9"))["annual_premium"].tolist() == [9]
    saved = rewritten(storing(b"0"), "workbook.xml", lambda xml: re.sub(rb"<calcPr.*?>", b"", xml))
    assert read("policies", saved)["annual_premium"].tolist() == [0]


@pytest.mark.parametrize("layout", [{}, {"where": {"issuer": "Bank"}}])
def test_a_failed_lookup_is_no_name(layout):
    text = ASSETS + "A,shareholders,cash,5,Bank\nB,shareholders,cash,5,#N/A\n"
    assert "issuer: '#N/A' stands for a formula" in refusal("assets", text, **layout)


def test_a_row_is_the_editors_line_after_a_cell_of_two_lines():
    text = ASSETS + 'A,shareholders,cash,5,"House\nBank"\nB,x\nC,shareholders,cash,x,Bank\n'
    assert re.findall(r"row (\d)", refusal("assets", text)) == ["4", "5"]


def test_the_faults_of_a_published_table_are_grouped_too():
    cells = "".join(f'<Y t="{age}">2</Y>' for age in range(60))
    assert "57 more of this kind" in refusal("mortality", XTBML.replace("<Axis>", "<Axis>" + cells))


def test_names_that_look_the_same_are_one_issuer():
    names = ("Société A", "Société\xa0A", "Socie\u0301te\u0301 A")
    rows = "".join(f"{n},shareholders,cash,5,{name}\n" for n, name in enumerate(names))
    assert read("assets", ASSETS + rows)["issuer"].tolist() == ["Société A"] * 3
