"""Every column and row that is received is used once, or is accounted for."""

import io
import re

import pandas as pd
import pytest

from lidstone.engine.api import InputError, load_close
from lidstone.engine.inputs.findings import input_findings
from lidstone.engine.inputs.row_accounting import reconcile_rows
from tests.engine.inputs.forms import FORMS, TABLES, assert_same, read, refusal, workbook
from tests.folders import COMPANY, HEADER, POLICIES, TERM, faults, value, write_close

ASSETS = "asset_id,holder,class,market_value\n1,shareholders,cash,5\n2,shareholders,cash,7\n"
WITH_ASSETS = f'{COMPANY}assets.file = "assets.csv"\n{TERM}'
SECOND = TERM.replace("portfolio.term", "portfolio.second")


def with_column(text, heading, *cells):
    lines = text.splitlines()
    return "".join(f"{line},{cell}\n" for line, cell in zip(lines, (heading, *cells), strict=True))


def findings(folder, *overrides):
    return {each.subject: each.text for each in input_findings(load_close(folder, overrides))}


def following(message):
    """The message's first advice, as an override."""
    setting, table = re.search(r"set (\S+ = .+?) under \[(table\..+?)\]", message).groups()
    return f"{table}.{setting}"


def rows_of(folder):
    close = load_close(folder)
    found = reconcile_rows(close.files, close.portfolios)
    return [(each.received, each.left_out, each.repeated, each.valued) for each in found]


@pytest.mark.parametrize("heading", ["NO_POLS_IF", "Počet smluv", "件数", "policy_count", ""])
def test_counts_under_any_heading_are_a_finding_until_mapped_or_ignored(tmp_path, heading):
    write_close(tmp_path, policies=POLICIES.replace("count", heading))
    ((subject, text),) = findings(tmp_path).items()
    assert subject == "policies.csv: count may be under another heading"
    mapped, ignored = following(text), 'table."policies.csv".' + re.search(r"ignore = .*]", text)[0]
    for override, counts in ((mapped, [2, 1, 3]), (ignored, [1, 1, 1])):
        assert findings(tmp_path, override) == {}
        policies = load_close(tmp_path, [override]).portfolios["term"].policies
        assert policies["count"].tolist() == counts


def test_a_column_that_fits_many_absent_ones_is_one_finding_that_names_them(tmp_path):
    settings = COMPANY + TERM.replace('product = "term"', 'product = "traditional"')
    write_close(tmp_path, settings, policies=POLICIES.replace("count", "Aantal"))
    (text,) = (text for subject, text in findings(tmp_path).items() if "heading" in subject)
    assert 'columns.count = "Aantal"' in text
    assert re.search("would also fit .*maturity_sum.*premium_years", text)


@pytest.mark.parametrize("column", [("country", "DE", "AT", "DE"), ("Anzahl", 1, 1, 1)])
def test_a_column_that_could_not_change_the_figures_is_only_listed(tmp_path, column):
    bare = pd.read_csv(io.StringIO(POLICIES)).drop(columns="count").to_csv(index=False)
    write_close(tmp_path, policies=with_column(bare, *column))
    assert findings(tmp_path) == {}
    assert f"not used: {column[0]}" in load_close(tmp_path).files["policies.csv"].reading


@pytest.mark.parametrize("assets", [ASSETS, with_column(ASSETS, "currency", "", "")])
def test_currencies_under_any_heading_are_a_finding(tmp_path, assets):
    write_close(tmp_path, WITH_ASSETS, assets=with_column(assets, "Měna", "huf", "EUR"))
    text = findings(tmp_path)["assets.csv: currency may be under another heading"]
    assert load_close(tmp_path, [following(text)]).assets["currency"].tolist() == ["HUF", ""]
    write_close(tmp_path, WITH_ASSETS, assets=with_column(assets, "Měna", "EUR", "EUR"))
    assert list(findings(tmp_path)) == ["no solvency ratio"]


def test_policies_in_another_currency_are_a_finding(tmp_path):
    write_close(tmp_path, policies=with_column(POLICIES, "Devise", "EUR", "CHF", "EUR"))
    text = findings(tmp_path)["policies.csv: Devise may hold currencies"]
    assert findings(tmp_path, following(text)) == {}


def test_a_currency_must_be_of_iso_4217(tmp_path):
    text = with_column(ASSETS, "currency", "HRK", "UDS")
    assert re.fullmatch(
        r"t, row 3.*'UDS' is no currency code of ISO 4217.*", refusal("assets", text)
    )
    assert "ISO 4217" in faults(write_close(tmp_path), "currency=EUO")[0]


@pytest.mark.parametrize("form", ["semicolons", "padded bars", "all quoted", "xlsx", "prophet"])
@pytest.mark.parametrize("word", ["nan", "NaN", "NULL"])
def test_nan_is_an_empty_cell(form, word):
    clean = with_column(TABLES["assets"], "currency", "USD", "")
    written = FORMS[form](re.sub(r"(?<=,)(?=[,\n])", word, clean))
    assert_same(read("assets", written), read("assets", clean))


def test_a_layout_may_still_give_null_a_meaning():
    text = POLICIES.replace(",2,", ",NULL,")
    assert read("policies", text, values={"count": {"NULL": "9"}})["count"].tolist() == [9, 1, 3]


@pytest.mark.parametrize(
    "layout", ["", "columns.sum_assured = 'Cover'", "computed.sum_assured = 'Cover * 1'"]
)
def test_rows_that_no_where_takes_are_a_finding_with_their_amounts(tmp_path, layout):
    policies = POLICIES.replace("sum_assured", "Cover") if layout else POLICIES
    settings = f"{COMPANY}{TERM}[table.'policies.csv']\nwhere.sex = 'F'\n{layout}"
    assert findings(write_close(tmp_path, settings, policies=policies)) == {
        "policies.csv: rows that are not valued": "This concerns 2 of 3 rows (row 2, 4), with "
        "these totals: count 5, sum_assured 180,000, annual_premium 1,100. No layout's where "
        "takes them."
    }
    assert rows_of(tmp_path) == [(3, 2, 0, 1)]


def split(second):
    views = {"men": "M", "others": second}
    tables = [f"[table.{n}]\nfile = 'policies.csv'\nwhere.sex = '{s}'\n" for n, s in views.items()]
    portfolios = TERM.replace("policies.csv", "men") + SECOND.replace("policies.csv", "others")
    return COMPANY + portfolios + "".join(tables)


def test_a_file_may_be_split_between_portfolios_but_not_overlap(tmp_path):
    assert findings(write_close(tmp_path, split("F"))) == {}
    assert rows_of(tmp_path) == [(3, 0, 0, 3)]
    found = findings(write_close(tmp_path, split("*")))
    assert "2 of 3 rows" in found["policies.csv: rows valued twice, in term and second"]
    assert rows_of(tmp_path) == [(3, 0, 2, 5)]


def test_sheets_of_one_workbook_are_reconciled_apart(tmp_path):
    header, *rows = (line.split(",") for line in POLICIES.split())
    book = workbook(M=[header, *rows[:2]], F=[header, rows[2]])
    write_close(tmp_path, split("F").replace("where.sex", "sheet"), policies=book)
    assert (findings(tmp_path), rows_of(tmp_path)) == ({}, [(2, 0, 0, 2), (1, 0, 0, 1)])


@pytest.mark.parametrize(
    ("other", "count"),
    [
        (POLICIES, "3 of 3"),
        (HEADER + "A,M,40,10,11,2,100000,390\nZ,F,55,5,0,1,50000,90\n", "1 of 2"),
        (HEADER + "A,F,30,10,11,2,7000,39\n", None),
    ],
    ids=["a copy", "another extract", "only the same id"],
)
def test_the_same_policies_in_two_files_are_a_finding(tmp_path, other, count):
    write_close(tmp_path, COMPANY + TERM + SECOND.replace("policies.csv", "other.csv"), other=other)
    counts = [re.search(r"\d of \d", text)[0] for text in findings(tmp_path).values()]
    assert counts == ([count] if count else [])


def test_the_same_asset_ids_in_two_files_are_a_finding(tmp_path):
    write_close(tmp_path, assets=ASSETS, more=ASSETS.replace(",5", ",6").replace("2,", "3,"))
    found = findings(tmp_path, "assets.file=['assets.csv', 'more.csv']")
    text = found["more.csv: ids that assets.csv has too"]
    assert "1 of 2 rows (row 2), with these totals: market_value 6." in text


@pytest.mark.parametrize(
    ("heading", "written"),
    [
        ("1st premium", "1st_premium"),
        ("yield", "yield"),
        ("2024", "`2024`"),
        ("Prämie (€/Monat)", "`Prämie (€/Monat)`"),
        ("a-b %", "'a-b %'"),
        ("", "`#8`"),
    ],
)
def test_a_formula_can_name_any_heading(heading, written):
    text = POLICIES.replace("annual_premium", heading)
    found = read("policies", text, computed={"annual_premium": f"1.2e1 * {written} + 1_0"})
    assert found["annual_premium"].tolist() == [4810, 1090, 8410]


@pytest.mark.parametrize(
    "formula", ["1 / duration_months", "0 / duration_months", "1 / (1 / `#5`)"]
)
def test_a_division_by_zero_is_a_fault_of_its_row(formula):
    assert refusal("policies", POLICIES, computed={"count": formula}) == (
        f"t, row 3, policy B, column count: divides by zero (the column is computed as {formula})"
    )


@pytest.mark.parametrize(
    ("codes", "pattern", "ids"),
    [
        (("T1", "t2", "UT"), "T*", ["A", "B"]),
        (("T1", "xUL[1]", "UL[1]y"), "*ul[1]*", ["B", "C"]),
        (("*", "T", "U"), "*", ["A"]),
    ],
)
def test_where_matches_the_start_or_a_part_of_a_code(codes, pattern, ids):
    assert read("policies", with_column(POLICIES, "P", *codes), where={"P": pattern})["ids"] == ids


def test_in_values_a_whole_code_goes_before_a_pattern():
    text = with_column(POLICIES.replace("sex", "old"), "sex", "1-NS", "2-S", "1-X")
    found = read("policies", text, values={"sex": {"1*": "M", "*-s": "F", "1-x": "F"}})
    assert found["sex"].tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("curve", "layout"),
    [
        ("maturity,rate\n150,3\n", ""),
        ("maturity,Spot (%)\n150,3\n", "columns.rate = 'Spot (%)'"),
        ("maturity,bid,ask\n150,2,4\n", "computed.rate = 'bid / 2 + ask / 2'"),
        ('maturity,"Rate ""A"""\n150,0.03\n', ""),
        ("maturity,rate,rate\n150,0.03,0.04\n", ""),
    ],
)
def test_the_advice_in_a_fault_works_when_it_is_followed(tmp_path, curve, layout):
    write_close(tmp_path, f"{COMPANY}{TERM}[table.'curve.csv']\n{layout}", curve=curve)
    with pytest.raises(InputError) as error:
        load_close(tmp_path)
    mended = value(tmp_path, following(str(error.value))).results
    assert mended.technical_provisions == value(write_close(tmp_path)).results.technical_provisions
