"""Whatever happens to a file, its reader gives finite values or an input error."""

import io
import re
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lidstone.engine.api import InputError, load_close
from lidstone.engine.assets.columns import asset_columns
from lidstone.engine.core.faults import SettingError
from lidstone.engine.inputs.assets import read_assets
from lidstone.engine.inputs.contract_file import read_contract
from lidstone.engine.inputs.curves import read_risk_free
from lidstone.engine.inputs.files import Copies, InputFile
from lidstone.engine.inputs.holdings import Holdings
from lidstone.engine.market.curves.risk_free import CurveSettings
from tests.engine.inputs.forms import FORMS, TABLES, read, rewritten, workbook
from tests.engine.inputs.test_mortality_files import XTBML
from tests.folders import COMPANY, TERM, write_close

ODD = ["", "0", "-1", "9", "e999", "1e308", "1e999", "nan", "inf", "1e-400", "9" * 30, "Total"]
JUNK = st.sampled_from([*',;"\n\r\t|-.%()!*&<#= \0é', *ODD])
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), JUNK), min_size=1, max_size=3)
MAY_BE_EMPTY = ("call_years", *(each.name for each in asset_columns() if each.blank is not None))
NUMBER, CELL = rb"\d[\d.]*", rb'(?<=<v>)[^<]+|(?<= r=")\w+|(?<= t=")\w+'


def damaged(data, edits, within=None):
    """With `within`, each edit replaces a match, so that the file keeps its syntax."""
    data = data if isinstance(data, bytes) else data.encode()
    for share, length, junk in edits:
        start = int(share * len(data))
        end = start + length
        if within and (spans := [found.span() for found in re.finditer(within, data)]):
            start, end = spans[int(share * (len(spans) - 1))]
        data = data[:start] + junk.encode() + data[end:]
    return data


def is_sound(reader, *arguments):
    try:
        found = {str(key): np.asarray(each) for key, each in reader(*arguments).items()}
    except InputError as error:
        return bool(error.faults) and all(fault.cause for fault in error.faults)
    except SettingError:
        return True  # the close turns it into an input error
    return all(
        (np.isfinite(values) | np.isnan(values) & key.startswith(MAY_BE_EMPTY)).all()
        for key, values in found.items()
        if values.dtype.kind == "f"
    )


@cache
def written(kind, form):
    return FORMS[form](TABLES[kind])


@pytest.mark.parametrize("kind", TABLES)
@settings(max_examples=80)
@given(st.sampled_from(list(FORMS)), EDITS, st.sampled_from([None, NUMBER]))
def test_a_table_in_any_form(kind, form, edits, within):
    assert is_sound(read, kind, damaged(written(kind, form), edits, within))


@settings(max_examples=100)
@given(
    st.sampled_from(list(TABLES)),
    st.sampled_from(["sheet2.xml", "sharedStrings.xml", "workbook.xml", "styles.xml", ".rels"]),
    EDITS,
    st.booleans(),
)
def test_the_inside_of_a_workbook(kind, part, edits, in_cells):
    part, within = ("sheet2.xml", CELL) if in_cells else (part, None)
    data = rewritten(written(kind, "xlsx"), part, lambda xml: damaged(xml, edits, within))
    assert is_sound(read, kind, data)


TYPED = [
    *(None, True, b"\xff", "", [1], {"a": 1}, Decimal("1.5"), np.nan, np.inf, 1e300, 2**63 - 1),
    *(date(2020, 1, 1), datetime.fromisoformat("2020-01-01T00:00Z"), time(1), np.float16(1)),
    *(np.uint64(2**64 - 1), np.timedelta64(1, "s"), np.datetime64(2**62, "us"), np.float32("inf")),
]


@settings(max_examples=100)
@given(st.sampled_from(list(TABLES)), st.integers(0, 8), st.sampled_from(TYPED))
def test_a_parquet_column_of_any_type(kind, place, cell):
    table = pyarrow.parquet.read_table(io.BytesIO(written(kind, "parquet")))
    place, cells = place % (table.num_columns + 1), pa.array([cell] * len(table))
    if place < table.num_columns:
        table = table.set_column(place, table.column_names[place], cells)
    else:
        table = table.append_column("other", cells)
    pyarrow.parquet.write_table(table, data := io.BytesIO())
    assert is_sound(read, kind, data.getvalue())


SELECT = XTBML.replace(
    "<Table>",
    '<Table><MetaData><AxisDef id="Age"/><AxisDef id="Duration"/></MetaData><Values><Axis t="59">'
    '<Axis><Y t="1">0.05</Y><Y t="2">0.07</Y></Axis></Axis></Values></Table><Table>',
)
PUBLISHED = [
    XTBML,
    SELECT,
    "age,lx\n60,100\n61,40\n62,0\n",
    "gen;age;valeur\n1950;60;100\n1950;61;40,5\n1951;60;100\n1951;61;45\n",
    "T\n\n Year Age qx\n 2020 60 0.1\n 2020 61+ 1\n",
    ",1. Ordnung,\nAlter,Männer,Frauen\n0,0.1,0.2\n",
]


@settings(max_examples=150)
@given(st.sampled_from(PUBLISHED), EDITS, st.sampled_from([None, NUMBER]))
def test_published_mortality(text, edits, within):
    try:
        rates = np.array(list(read("mortality", damaged(text, edits, within)).values()))
    except InputError:
        rates = np.zeros(1)
    assert not ((rates < 0) | (rates > 1)).any()  # NaN is an age that the table lacks


@cache
def eiopa():
    top = [["LLP", 20], ["Convergence", 40], ["UFR", 3.3], ["alpha", 0.1], ["CRA", 10], ["VA", 15]]
    rows = [["", "Euro"], ["", "EUR_30_06_2026_SWP"], ["Coupon_freq", 1], *top]
    sheet = [[], *(["", *row] for row in (*rows, *([n, 0.03] for n in range(1, 151))))]
    return workbook(RFR_spot_no_VA=sheet, RFR_spot_with_VA=sheet)


def read_eiopa(data):
    wanted = CurveSettings(file="t", volatility_adjustment=True)
    found = read_risk_free(InputFile("t", data), wanted)
    return vars(found) | {"curve": found.curve.rates, "basic": found.basic.rates}


@given(st.sampled_from(["sheet1.xml", "sheet2.xml", "sharedStrings.xml"]), EDITS, st.booleans())
def test_eiopas_workbook(part, edits, at_the_top):
    edits = [(share / 25 if at_the_top else share, *rest) for share, *rest in edits]
    within = CELL if part.startswith("sheet") else None
    assert is_sound(read_eiopa, rewritten(eiopa(), part, lambda xml: damaged(xml, edits, within)))


ORE = "".join(f"20260630 SWAPTION/RATE_NVOL/EUR/{n}Y/5Y/ATM 0.007\n" for n in (1, 2))
CONTRACT = """
name = "Risk"
states = ["alive", "dead"]
initial_state = "alive"
entry_age = 60
end_age = 62
interest = 0.03
payment = [{ state = "alive", amount = -100, per_year = 12, timing = "advance" }]

[[transition]]
from = "alive"
to = "dead"
risk = "mortality"
intensity = { a = 0.002, b = 0.0001, c = 0.08 }
band = [0.8, 1.2]
lump_sum = 5000
"""
ASSETS = "asset_id,holder,class,market_value\nX,shareholders,external,100\n"
EXTRACT = "Born;Start;Years;Kind\n01.02.1980;30.06.2020;1,5;a\n14.03.90;01.07.2021;2;A\n"


def read_settings_of_contract(data):
    settings = read_contract(Copies({"t": lambda: data}), "t").settings
    return {"": [settings.interest, settings.entry_age, settings.end_age]}


def read_flows(data):
    held = [InputFile("a", ASSETS.encode())]
    (flows,) = read_assets(
        held, InputFile("t", data), [], Holdings(Copies({}), "EUR", capital=False)
    )["cash_flows"]
    return {"flows": flows}


def read_extract(data):
    computed = {"maturity": "years(Born, Start + 1) / Years", "rate": "Years / 100"}
    return read("curve", data, computed=computed, where={"Kind": "a"}, latest_year=2026)


OTHERS = {
    "ore": (ORE, lambda data: read("swaptions", data)),
    "contract": (CONTRACT, read_settings_of_contract),
    "cash flows": ("asset_id,years,amount\nX,0.5,3\nX,1.5,103\n", read_flows),
    "formulas": (EXTRACT, read_extract),
}


def test_the_samples_are_read_while_they_are_whole():
    assert all(reader(text.encode()) for text, reader in OTHERS.values())
    assert all(read("mortality", text) for text in PUBLISHED)
    assert read_eiopa(eiopa())["va"] == 0.0015


@pytest.mark.parametrize("kind", OTHERS)
@settings(max_examples=60)
@given(EDITS, st.sampled_from([None, NUMBER]))
def test_another_file(kind, edits, within):
    text, reader = OTHERS[kind]
    assert is_sound(reader, damaged(text, edits, within))


@settings(max_examples=80)
@given(EDITS, st.sampled_from([None, NUMBER]))
def test_close_toml(tmp_path_factory, edits, within):
    folder = write_close(tmp_path_factory.getbasetemp() / "damaged")
    text = COMPANY + TERM + "[table.'curve.csv']\ncomputed.rate = 'rate * 1'"
    (folder / "close.toml").write_bytes(damaged(text, edits, within))
    assert is_sound(lambda: {"rates": load_close(folder).market.risk_free.curve.rates})
