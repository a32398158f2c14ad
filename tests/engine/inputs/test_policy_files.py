import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lidstone.engine.api import InputError, load_close
from lidstone.engine.core.schema import Column, Kind
from lidstone.engine.inputs.columns import check_table
from lidstone.engine.inputs.files import Files
from lidstone.engine.inputs.tables import read_table
from tests.folders import COMPANY, HEADER, POLICIES, TERM, faults, value, write_close


def read(folder, policies):
    return load_close(write_close(folder, policies=policies)).portfolios["term"].policies


def test_ids_stay_as_typed_and_decimal_commas_are_read(tmp_path):
    rows = "007;M;40;10;0;1;100.000;1.234,50\n7;F;40;10;0;1;5;6\n"
    policies = read(tmp_path, HEADER.replace(",", ";") + rows)
    assert policies.ids.to_pylist() == ["007", "7"]
    assert policies["annual_premium"].tolist() == [1234.5, 6]
    assert policies["sum_assured"].tolist() == [100_000, 5]


def test_a_number_that_can_be_read_two_ways_is_refused(tmp_path):
    write_close(tmp_path, policies=HEADER.replace(",", ";") + "A;M;40;10;0;1;100.000;12\n")
    assert "column sum_assured: '100.000' may have a decimal mark" in faults(tmp_path)[0]


def test_a_repeated_id_is_refused_with_both_rows(tmp_path):
    write_close(tmp_path, policies=POLICIES + "\nA,M,40,10,14,2,1,1\n")
    assert faults(tmp_path) == [
        "policies.csv, row 6, policy A, column policy_id: the same id is in row 2"
    ]


def test_every_fault_is_listed_by_row_policy_and_column(tmp_path):
    rows = [
        "A,X,40,10,0,1,100,1",
        "B,M,40.5,0,0,1,100,1",
        "C,M,40,10,0,1,100",
        "D,M,40,10,0,nan,-5,",
        ",M,40,10,0,1,ten,1",
        "F,M,105,10,0,1,100,1",
    ]
    found = faults(write_close(tmp_path, policies=HEADER + "\n".join(rows)))
    expected = [
        "row 2, policy A, column sex: 'X' is none of M, F",
        "row 3, policy B, column age_at_entry: '40.5' is not a whole number",
        "row 3, policy B, column term_years: '0' is below",
        "row 4: has 7 cells where the header has 8",
        "row 5, policy D, column count: is empty",
        "row 5, policy D, column sum_assured: '-5' is below",
        "row 5, policy D, column annual_premium: is empty",
        "row 6, column policy_id: is empty",
        "row 6, column sum_assured: 'ten' is not a number",
        "row 7, policy F, column age_at_entry: the insured is aged 111",
    ]
    assert len(found) == len(expected)
    assert all(part in fault for part, fault in zip(expected, found, strict=True))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "has no rows"),
        ("a,b\n1,2\n", "has no header row"),
        (b"PAR1 and no more", "not a readable Parquet"),
        (b"\x00\x01\x02", "is not text"),
        (POLICIES.replace("count", "sex"), "this column twice"),
        (POLICIES.replace("sum_assured", "sum_asured"), "is 'sum_asured' meant?"),
    ],
)
def test_a_file_that_is_no_policy_table_is_refused(tmp_path, content, cause):
    assert cause in faults(write_close(tmp_path, policies=content))[0]


def test_a_default_column_is_put_on_record(tmp_path):
    table = pd.read_csv(io.StringIO(POLICIES)).drop(columns="count").to_csv(index=False)
    portfolio = value(write_close(tmp_path, policies=table)).results.portfolios["term"]
    assert ("column count", 1, True) in [
        (a.key, a.value, a.is_default) for a in portfolio.assumptions
    ]


@given(st.integers(0, len(POLICIES)), st.integers(0, 9), st.text(',;"\n\r-.e9 %x\0é', max_size=6))
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path_factory, start, length, junk):
    damaged = POLICIES[:start] + junk + POLICIES[start + length :]
    try:
        policies = value(write_close(tmp_path_factory.mktemp("close"), policies=damaged)).policies
    except InputError as error:
        sound = bool(error.faults)
    else:
        sound = policies["best_estimate"].notna().all()
    assert sound


def test_a_choice_is_matched_as_written_before_its_zeros_are_dropped(tmp_path):
    (tmp_path / "t.csv").write_text("basis\n3.0\n3\n4.0\n")
    column = Column("basis", Kind.CHOICE, "", choices=("3", "3.0", "4"))
    table = check_table(read_table(Files(tmp_path).read("t.csv"), ["basis"]), [column])
    assert table["basis"].tolist() == [1, 0, 2]


@pytest.mark.parametrize(
    "ids", [["B7", "A9", "B1", "A0"], ["b", "Aa", "a", "10", "9"], ["Z" * 30 + "a", "0" * 31]]
)
def test_policies_go_by_id_whatever_the_order_of_the_rows(tmp_path, ids):
    rows = [f"{each},M,40,10,{n},1,1000,10\n" for n, each in enumerate(ids)]
    one, other = (
        value(write_close(tmp_path, policies=HEADER + "".join(r))) for r in (rows, rows[::-1])
    )
    assert one.policies["policy_id"].tolist() == sorted(ids)
    assert one.results == other.results


def extract(folder, rows):
    """Write a close whose policy file has the company's own headings, and dates."""
    layout = """
[table."policies.csv"]
computed.annual_premium = "12 * Monthly"
[table."policies.csv".columns]
policy_id = "No"
sum_assured = "Cover"
birth_date = "Born"
start_date = "Start"
"""
    text = "No,sex,term_years,Cover,Monthly,Born,Start\n" + "\n".join(rows)
    return write_close(folder, COMPANY + TERM + layout, policies=text)


@pytest.mark.parametrize(("born", "months"), [("25/12/1980", 74), ("12/25/1980", 75)])
def test_one_column_of_dates_proves_the_order_for_another(tmp_path, born, months):
    close = load_close(extract(tmp_path, [f"A,M,20,1000,1,{born},03/04/2020"]))
    assert close.portfolios["term"].policies["duration_months"].tolist() == [months]
    assert "first, as some prove" in close.files["policies.csv"].reading


@pytest.mark.parametrize("born", [["25.12.1980"], ["25/12/1980", "12/25/1980"], ["05/05/1980"]])
def test_dates_of_another_form_or_of_both_orders_prove_nothing(tmp_path, born):
    rows = [f"P{n},M,20,1000,1,{day},03/04/2020" for n, day in enumerate(born)]
    assert "may have the day or the month first" in faults(extract(tmp_path, rows))[0]


@pytest.mark.parametrize(
    ("row", "column", "ending"),
    [
        ("A,M,20,ten,1,1980-01-01,2020-01-01", "sum_assured", "headed 'Cover')"),
        ("A,M,20,9,-1,1980-01-01,2020-01-01", "annual_premium", "computed as 12 * Monthly)"),
        ("A,M,20,9,one,1980-01-01,2020-01-01", "monthly", "'one' is not a number"),
        ("A,M,20,9,1,1980-02-30,2020-01-01", "birth_date", "headed 'Born')"),
        ("A,M,20,9,1,1915-01-01,2020-01-01", "age_at_entry", "years(birth_date, start_date))"),
    ],
)
def test_a_fault_leads_to_the_files_own_heading(tmp_path, row, column, ending):
    (fault,) = faults(extract(tmp_path, [row]))
    assert fault.startswith(f"policies.csv, row 2, policy A, column {column}: ")
    assert fault.endswith(ending)
