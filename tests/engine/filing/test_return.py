"""A small company's returns, against cells that are worked out by hand."""

import io
from datetime import date
from pathlib import Path
from xml.etree import ElementTree

import pytest
from python_calamine import CalamineWorkbook

from lidstone.engine.api import InputError
from lidstone.engine.filing.identifiers import isin_fault, lei_fault
from lidstone.engine.filing.labels import label
from lidstone.engine.filing.taxonomies.derive import as_text, derive
from lidstone.engine.filing.taxonomy import entry_point
from lidstone.engine.inputs.filing import read_return
from lidstone.reports.return_workbook import write_return_workbook
from lidstone.tasks.validation import explained
from tests.engine.filing.runs import instance, table_of
from tests.engine.filing.small import BOND, CASH, FILING, FUND, HELD, ISIN, LEI, small_run
from tests.engine.solvency.closes import table

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return small_run(tmp_path_factory.mktemp("small"), BOND)


def lines(run, code, annual=False):
    return table_of(read_return(run, annual=annual), code).lines.to_dict("records")


def faults(run, annual=False):
    with pytest.raises(InputError) as refusal:
        read_return(run, annual=annual)
    return [str(fault) for fault in refusal.value.faults]


def test_any_one_wrong_digit_fails_the_check_digits():
    assert (lei_fault(LEI), isin_fault(ISIN)) == ("", "")
    for code, fault in ((LEI, lei_fault), (ISIN, isin_fault)):
        for place in (i for i, each in enumerate(code) if each.isdigit()):
            assert "check digit" in fault(
                f"{code[:place]}{(int(code[place]) + 1) % 10}{code[place + 1 :]}"
            )


@pytest.mark.parametrize(
    ("day", "version", "has_mcr"), [("2026-12-31", "2.8.2", True), ("2027-03-31", "2.10.0", False)]
)
def test_the_date_picks_the_taxonomy(day, version, has_mcr):
    found = entry_point(date.fromisoformat(day), annual=False)
    assert (found.version, "S.28.01" in found.templates) == (version, has_mcr)


@pytest.mark.parametrize(
    ("source", "version", "day"),
    [("2.8.2-hotfix", "2.8.2", "2024-10-01"), ("2.10.0", "2.10.0", "2027-01-01")],
)
def test_the_shipped_data_is_what_the_script_derives(shared, source, version, day):
    shipped = (ROOT / f"engine/filing/taxonomies/from-{day}.json").read_text(encoding="utf-8")
    is_same = shipped == as_text(derive(shared / "data/xbrl" / source, version)) + "\n"
    assert is_same


@pytest.mark.parametrize("day", ["2026-12-31", "2027-12-31"])
@pytest.mark.parametrize("annual", [False, True])
def test_each_row_and_column_has_a_label(day, annual):
    grids = entry_point(date.fromisoformat(day), annual=annual).grids.values()
    codes = [(g, code) for g in grids for code in (*g.keys, *g.rows, *g.columns) if code]
    assert [(g.code, code) for g, code in codes if not label(g, code)] == []


def test_a_bond_has_a_clean_price_and_its_duration(run):
    position, asset = (lines(run, f"S.06.02.01.0{n}")[1] for n in (1, 2))
    assert [position[c] for c in ("C0040", "C0140", "C0170", "C0180")] == [
        f"ISIN/{ISIN}",
        1000,
        1000,
        20,
    ]
    expected = {"C0380": 0.98, "C0390": "2030-12-31", "C0235": "L6419", "C0210": f"LEI/{LEI}"}
    assert {column: asset[column] for column in expected} == expected
    # It yields about 4.5%, and the run moves spot rates and not the yield.
    flows = {0.5: 40, 1.5: 40, 2.5: 40, 3.5: 40, 4.5: 1040}
    assert asset["C0360"] == pytest.approx(
        sum(t * x / 1.045 ** (t + 1) for t, x in flows.items()) / 1000, rel=0.02
    )


def test_one_isin_is_one_asset_and_loans_to_persons_are_one_line(tmp_path):
    loan = HELD | {"class": "mortgage", "cic": "XT88", "coupon": 0.03, "accrued_interest": 0}
    loan |= {"property_value": 900}
    run = small_run(
        tmp_path,
        BOND,
        BOND | {"asset_id": "B2", "pledged": 1},
        loan
        | {"asset_id": "M1", "market_value": 100, "nominal": 100, "maturity_date": "2030-01-01"},
        loan
        | {"asset_id": "M2", "market_value": 270, "nominal": 300, "maturity_date": "2030-01-05"},
    )
    positions, assets = (lines(run, f"S.06.02.01.0{n}") for n in (1, 2))
    assert [each["C0170"] for each in positions] == [1.5e6, 1000, 1000, 370]
    assert [each["C0290"] for each in assets] == ["XT72", "DE21", "XT88"]
    assert [assets[2][c] for c in ("C0190", "C0380", "C0390")] == [
        "Loans to other natural persons",
        0.925,
        "2030-01-04",
    ]


def test_funds_are_looked_through_above_30_percent(tmp_path):
    share = {"class": "equity", "equity_type": "type_1", "issuer": "Y", "credit_quality": 2}
    inner = table(
        share | {"asset_id": "S", "market_value": 7, "cic": "XL31", "issuer_country": "FR"}
    )
    outer = table(
        share
        | {
            "asset_id": "S",
            "market_value": 50,
            "cic": "US31",
            "issuer_country": "US",
            "currency": "USD",
        },
        {
            "asset_id": "I",
            "class": "investment_fund",
            "market_value": 60,
            "look_through": "inner.csv",
        },
        {"asset_id": "O", "class": "cash", "market_value": -10, "issuer": "X", "credit_quality": 2},
    )
    held = FUND | {"look_through": "outer.csv"}
    above = small_run(tmp_path / "above", BOND, held, inner=inner, outer=outer)
    found = {
        (x["C0030"], x["C0040"], x["C0050"]): x["C0060"] for x in lines(above, "S.06.03.01.01")
    }
    assert found == pytest.approx(
        {("3L", "US", "2"): 300, ("3X", "FR", "1"): 360, ("L", "", "1"): 60}
    )
    below = small_run(tmp_path / "below", BOND, FUND | {"market_value": 400})
    content = table_of(read_return(below, annual=False), "S.01.01.02.01").cells
    assert (content["R0150", "C0010"], content["R0170", "C0010"]) == ("3", "2")


def test_the_books_are_added_up(run):
    annual = read_return(run, annual=True)
    accounts, sheet = (table_of(annual, code).cells for code in ("S.05.01.01.02", "S.02.01.01.01"))
    assert [accounts[row, "C0300"] for row in ("R1500", "R1900", "R2300", "R2600")] == [
        900,
        31,
        8,
        31,
    ]
    assert [sheet[row, "C0020"] for row in ("R0070", "R0500", "R0900", "R1000")] == [
        70,
        100,
        80,
        20,
    ]


def test_everything_that_is_missing_or_wrong_is_listed_at_once(tmp_path):
    found = faults(
        small_run(
            tmp_path,
            BOND | {"isin": "US0378331006", "custodian": "", "issuer_sector": "L6418"},
            BOND | {"asset_id": "G", "cic": "DE11", "issuer_lei": LEI[:-1] + "4", "pledged": 7},
            {key: value for key, value in FUND.items() if key != "quantity"} | {"market_value": 9},
            filing={key: value for key, value in FILING.items() if key not in ("lei", "accounts")},
        )
    )
    expected = [
        "assets.csv, column quantity: is missing (Number of shares or units); "
        "a filing needs it for row 5",
        "assets.csv, row 3, asset B, column isin: 'US0378331006' is no ISIN: its check digit",
        "assets.csv, row 3, asset B, column issuer_sector: 'L6418' is not in EIOPA's list",
        "assets.csv, row 3, asset B, column custodian: is empty",
        "assets.csv, row 4, asset G, column cic: 'DE11' is no CIC of this row's class",
        "assets.csv, row 4, asset G, column issuer_lei:",
        "assets.csv, row 4, asset G, column pledged: '7' is none of EIOPA's options: 1 (",
        "close.toml, key filing.lei: is missing",
        *(
            f"close.toml, key filing.accounts.other_life.{key}: is missing"
            for key in FILING["accounts"]["other_life"]
        ),
    ]
    assert [each for each in expected if not any(f.startswith(each) for f in found)] == []
    assert len(found) == len(expected)


def test_rows_with_one_isin_must_agree(tmp_path):
    (fault,) = faults(small_run(tmp_path, BOND, BOND | {"asset_id": "B2", "market_value": 900}))
    assert "row 4" in fault
    assert "row 3, but another price" in fault


def test_a_file_as_a_spreadsheet_saves_it_gives_the_same_return(run, tmp_path):
    typed = {"isin": ISIN.lower(), "cic": "de21", "issuer_sector": "l64.19", "issuer_country": "de"}
    typed |= {"maturity_date": "31.12.2030", "title": " A  title"}
    text = table(CASH, BOND | typed).replace(",", ";").replace("0.04", "0,04").replace(".0;", ";")
    text = text.replace(".0\n", "\n").replace("issuer_lei", "Issuer LEI")
    other = small_run(tmp_path, assets=text)
    ours, theirs = (instance(read_return(each, annual=False)).splitlines() for each in (run, other))
    assert ours[2:] == theirs[2:]  # the second line has the time of the run


def test_an_issuers_name_stays_text_or_is_refused(tmp_path):
    name = "=A & B <c>]]>"
    filing = read_return(small_run(tmp_path / "a", BOND | {"issuer": name}), annual=False)
    assert name in [each.text for each in ElementTree.fromstring(instance(filing))]
    write_return_workbook(filing, file := io.BytesIO())
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(file.getvalue())).get_sheet_by_name(
        "S.06.02.01"
    )
    assert any(name in row for row in sheet.to_python())
    (fault,) = faults(small_run(tmp_path / "b", BOND | {"issuer": "A\x07B"}))
    assert "row 3, asset B, column issuer: has the control character U+0007" in fault


def test_the_workbook_has_each_cell_under_its_codes(run):
    write_return_workbook(read_return(run, annual=False), file := io.BytesIO())
    book = CalamineWorkbook.from_filelike(io.BytesIO(file.getvalue()))
    rows = book.get_sheet_by_name("S.12.01.02").to_python()
    column = next(row.index("C0070") for row in rows if "C0070" in row)
    last = next(row.index("C0150") for row in rows if "C0150" in row)
    (estimate,) = (row for row in rows if row[1] == "R0030")
    assert (estimate[column] + estimate[column + 1], estimate[last]) == pytest.approx((1e6, 1e6))
    basic = {row[1]: row[2] for row in book.get_sheet_by_name("S.01.02.01").to_python()}
    assert (basic["R0090"], basic["R0120"]) == (date(2026, 6, 30), "2 - Local GAAP")


def test_the_command_gives_the_same_bytes_and_says_what_the_return_lacks(run, tmp_path, lidstone):
    first = lidstone(
        "filing", run.folder, "--out", tmp_path / "a.xbrl", "--annual", "--csv", tmp_path / "csv"
    )
    second = lidstone("filing", run.folder, "--out", tmp_path / "b.xbrl", "--annual", "--json")
    assert (first.code, second.code) == (0, 0)
    assert (tmp_path / "a.xbrl").read_bytes() == (tmp_path / "b.xbrl").read_bytes()
    assert "2026-06-30 is not the end of a financial year" in first.out
    assert "NOT COMPLETE" in first.out
    assert "S.14.01" in second.json["unfilled"]
    assert "S.19.01" not in second.json["unfilled"]
    assert (
        f"S.06.02.01.02,2,C0040,,Code of the asset,ISIN/{ISIN}"
        in (tmp_path / "csv/S.06.02.csv").read_text()
    )
    assert lidstone("filing", run.folder, "--out", tmp_path / "a.xbrl").code == 2


def test_an_exemption_takes_the_place_of_a_template_and_its_inputs(tmp_path):
    bare = {"asset_id": "P", "holder": "shareholders", "class": "property", "market_value": 5}
    exempt = FILING | {"not_reported": {'"S.06.02"': 6, '"S.06.03"': 6}}
    filing = read_return(small_run(tmp_path, bare, filing=exempt), annual=False)
    assert table_of(filing, "S.01.01.02.01").cells["R0140", "C0010"] == "6"
    assert b'find:filed="false">S.06.02<' in instance(filing)
    assert filing.unfilled == []


def test_a_run_of_the_release_gets_a_list_and_nothing_is_written(tmp_path, lidstone):
    done = lidstone("filing", ROOT / "tests/flows/format-1", "--out", tmp_path / "q.xbrl")
    assert (done.code, list(tmp_path.iterdir())) == (2, [])
    for text in ("close again", "column cic: is missing", "column isin", "key filing.lei"):
        assert text in done.err


def test_the_close_leaves_the_filings_columns_to_it(run):
    reading = next(each.reading for each in run.manifest.inputs if each.name == "assets.csv")
    assert ("for the filing only: valuation_method" in reading, "not used" in reading) == (
        True,
        False,
    )


def test_a_failed_rule_is_explained_by_its_cells(run, tmp_path):
    filing = read_return(run, annual=False)
    (tmp_path / "q.xbrl").write_bytes(text := instance(filing))
    facts = [each for each in ElementTree.fromstring(text) if each.text in ("1500000", "DE21")]
    refs = [
        {
            "properties": [
                ["name", each.tag.partition("}")[2]],
                ["contextRef", each.get("contextRef")],
            ]
        }
        for each in facts
    ]
    entry = {"code": "message:BV1", "level": "error", "message": {"text": "Wrong"}, "refs": refs}
    found = explained([entry], tmp_path / "q.xbrl", filing.entry_point)
    cells = "\n".join(found.failed[0].cells)
    assert not found.passed
    assert "S.02.01.02.01, row R0410 (Cash), column C0010" in cells
    assert f"S.06.02.01.02, the line with C0040 = ISIN/{ISIN}, column C0290 (CIC)" in cells


def test_a_package_of_another_version_is_refused(run, shared, tmp_path, lidstone):
    package = shared / "data/xbrl/2.4.0/eiopa-2.4.0-hotfix-qrs.zip"
    done = lidstone("filing", run.folder, "--out", tmp_path / "q.xbrl", "--taxonomy", package)
    assert (done.code, list(tmp_path.iterdir())) == (2, [])
    assert "this return needs taxonomy 2.8.2" in done.err


def test_accrued_interest_that_would_give_a_price_below_0_is_refused(tmp_path):
    assert faults(small_run(tmp_path, BOND | {"accrued_interest": 2000})) == [
        "assets.csv, row 3, asset B, column accrued_interest: is more than the market_value, "
        "of which it is a part"
    ]
