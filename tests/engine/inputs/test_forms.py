import io

import pytest
import xlsxwriter

from lidstone.engine.api import load_close
from tests.engine.inputs.forms import FORMS, TABLES, assert_same, read, refusal, workbook
from tests.folders import COMPANY, TERM, faults, write_close

POLICIES, HISTORY = TABLES["policies"], TABLES["history"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", TABLES)
def test_each_form_reads_like_the_clean_file(kind, form):
    assert_same(read(kind, FORMS[form](TABLES[kind])), read(kind, TABLES[kind]))


@pytest.mark.parametrize(
    "written",
    [
        "%d.%m.%Y",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%Y%m%d",
        "%Y/%m/%d",
        "%d-%b-%y",
        "%d %B %Y",
        '"%b %d, %Y"',
        "%Y-%m-%dT00:00:00Z",
        "%m/%d/%y 12:00 AM",
    ],
)
def test_dates_in_common_spellings(written):
    clean = read("history", HISTORY)
    rows = zip(clean["dates"].tolist(), clean["rates"], strict=True)
    assert_same(
        read("history", "date,rate\n" + "".join(f"{day:{written}},{rate}\n" for day, rate in rows)),
        clean,
    )


def test_day_and_month_are_never_swapped_on_a_guess():
    text = "date,rate\n" + "".join(
        f"01/{n % 12 + 1:02}/{2020 + n // 12},{n / 1000}\n" for n in range(36)
    )
    assert 'set dates = "dmy" or "mdy" under [table."t"]' in refusal("history", text)
    assert str(read("history", text, dates="dmy")["dates"][1]) == "2020-02-01"
    assert str(read("history", text, dates="mdy")["dates"][1]) == "2020-01-02"


@pytest.mark.parametrize("words", ["male female", "Mann Frau", "m w", "H F", "Männlich Weiblich"])
def test_the_sexes_in_common_spellings(words):
    male, female = words.split()
    assert read("policies", POLICIES.replace(",M,", f",{male},").replace(",F,", f",{female},"))[
        "sex"
    ].tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("text", "message", "layout"),
    [
        (
            POLICIES.replace(",M,", ",1,").replace(",F,", ",2,"),
            "set values.sex under",
            {"values": {"sex": {"1": "M", "2": "F"}}},
        ),
        (
            POLICIES.replace(",M,", ",H,").replace(",F,", ",M,"),
            "'H' is none of",
            {"values": {"sex": {"H": "M", "M": "F"}}},
        ),
        (
            POLICIES.replace("sum_assured", "sum_assured_eur"),
            'set columns.sum_assured = "sum_assured_eur"',
            {"columns": {"sum_assured": "Sum Assured EUR"}},
        ),
        (
            POLICIES.replace("count", "sex"),
            "this column twice",
            {"columns": {"sex": "#2", "count": "#6"}},
        ),
    ],
)
def test_a_doubt_names_the_setting_that_settles_it(text, message, layout):
    assert message in refusal("policies", text)
    assert_same(read("policies", text, **layout), read("policies", POLICIES))


def test_a_mark_in_doubt_is_settled_by_the_layout():
    text = "maturity;rate\n1,500;0\n"
    assert 'set decimal = "." or ","' in refusal("curve", text)
    assert read("curve", text, decimal=",")["maturities"].tolist() == [1.5]


def test_a_table_on_two_sheets_needs_the_choice():
    data = workbook(March=[["maturity", "rate"], [1, 0.01]], June=[["maturity", "rate"], [1, 0.02]])
    assert 'March, June; set sheet = "March"' in refusal("curve", data)
    assert read("curve", data, sheet="June")["rates"].tolist() == [0.02]
    assert "did you mean 'June'" in refusal("curve", data, sheet="june ")


def test_an_error_in_a_workbook_is_no_empty_cell():
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["asset_id", "holder", "class", "market_value", "book_value"])
        sheet.write_row(1, 0, ["A", "shareholders", "cash", 5])
        sheet.write_formula(1, 4, "=NA()", None, "#N/A")
    assert "row 2, asset A, column book_value: '#ERROR' is not a number" in refusal(
        "assets", buffer.getvalue()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            POLICIES + "Total,,,,,6,1500000,2024.75\n",
            "the total is 1500000, but the rows add up to 1,400,000.00",
        ),
        (POLICIES + "D,M,40\n", "row 5: has 3 cells"),
        (POLICIES + "D\n", "row 5: has 1 cells"),
        (
            POLICIES.replace("\n007", '\n"007').replace("Mü-1", 'Mü-1"'),
            "takes in the rows after it",
        ),
        (FORMS["prophet"](POLICIES).replace("NUMLINES, 3", "NUMLINES, 4"), "but NUMLINES says 4"),
        (
            FORMS["prophet"](POLICIES).replace("\n*,7,", "\n\n*,7,"),
            "more rows after the line that ends",
        ),
        (POLICIES + "a,b\n" * 2_000, "over 1,000 rows without the header's 8 cells"),
    ],
    ids=range(7),
)
def test_no_row_is_lost_in_silence(text, message):
    assert message in refusal("policies", text)


def test_formulas_make_columns_from_dates_and_amounts():
    text = "No;Born;Start;End;Cover;Monthly;Kind\n"
    text += "1;29.02.1980;31.03.2020;31.03.2040;100.000;12,50;T\n"
    text += "2;01.01.90;01.07.2026;01.07.2036;5;1,00;T\n3;;;;;;X\n"
    computed = {
        "age_at_entry": "years(Born, Start)",
        "term_years": "years(Start, End)",
        "duration_months": "months(Start, valuation_date + 1)",
        "annual_premium": "12 * Monthly",
    }
    layout = {
        "columns": {"policy_id": "No", "sum_assured": "Cover"},
        "constants": {"sex": "F"},
        "where": {"Kind": "T"},
    }
    assert "'01.01.90' has no century; set latest_year" in refusal(
        "policies", text, computed=computed, **layout
    )
    found = read("policies", text, computed=computed, latest_year=2026, **layout)
    assert {name: found[name].tolist() for name in (*computed, "sum_assured")} == {
        "age_at_entry": [40, 36],
        "term_years": [20, 10],
        "duration_months": [75, 0],
        "annual_premium": [150, 12],
        "sum_assured": [100_000, 5],
    }


@pytest.mark.parametrize(
    "formula", ["__import__('os')", "rate.real", "9 ** 9 ** 9", "(" * 400, "rate +"]
)
def test_a_formula_is_never_run_as_code(formula):
    assert "may have only numbers, columns" in refusal(
        "curve", TABLES["curve"], computed={"rate": formula}
    )


SETTINGS = COMPANY.replace("Test", "Société") + TERM


@pytest.mark.parametrize(
    "data",
    [
        SETTINGS.replace("\n", "\r\n").encode("utf-8-sig"),
        SETTINGS.replace("\n", "\r\n").encode("utf-16"),
        SETTINGS.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
        SETTINGS.replace('"policies.csv"', "'.\\policies.csv'").encode(),
    ],
    ids=["bom", "utf-16", "ansi", "backslash"],
)
def test_close_toml_as_windows_editors_save_it(tmp_path, data):
    (write_close(tmp_path) / "close.toml").write_bytes(data)
    assert load_close(tmp_path).settings.company == "Société"


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("claims_paid = “end”", "use straight quotation marks"),
        ("commission = 0,5", "with a point and without %"),
        ('[assets]\nfile = "data\\new.csv"', "write / and not \\"),
        ("columns.sex = 'x'", "belongs under [table."),
        ("[table.'polices.csv']", "no setting names it; did you mean 'policies.csv'"),
        ("x = " + "[" * 30 + "]" * 30, "nested more than 20 deep"),
        ("x = " + "[" * 5_000 + "]" * 5_000, "nested more than 20 deep"),
        ("a." * 100_000 + "b = 1", "nested more than 20 deep"),
        ("#" * 2_000_001, "bytes that settings may have"),
    ],
    ids=range(9),
)
def test_a_slip_in_close_toml_is_explained(tmp_path, more, message):
    assert message in faults(write_close(tmp_path, COMPANY + TERM + more))[0]


@pytest.mark.parametrize(
    ("name", "month"),
    [("Mrz", 3), ("März", 3), ("juil.", 7), ("juin", 6), ("Sept", 9), ("mei", 5), ("dic", 12)],
)
def test_months_in_other_languages(name, month):
    found = read("curve", f"day,rate\n1 {name} 2026,0.03\n", computed={"maturity": "month(day)"})
    assert found["maturities"].tolist() == [month]
