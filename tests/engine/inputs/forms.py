"""One small table of each kind, its reader, and the forms in which people save tables."""

import csv
import io
import re
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from lidstone.engine.core.faults import FaultLog, InputError
from lidstone.engine.inputs.assets import read_assets
from lidstone.engine.inputs.curves import read_zero_curve
from lidstone.engine.inputs.files import Copies
from lidstone.engine.inputs.holdings import Holdings
from lidstone.engine.inputs.lapse_history import read_lapse_history
from lidstone.engine.inputs.layout import Layout
from lidstone.engine.inputs.mortality import read_mortality
from lidstone.engine.inputs.policies import read_policies
from lidstone.engine.inputs.rate_history import read_history
from lidstone.engine.inputs.scenario_file import read_scenario_file
from lidstone.engine.inputs.swaptions import read_swaptions
from lidstone.engine.lapse_model.settings import Experience
from lidstone.engine.market.scenarios.settings import CirHistory
from lidstone.engine.products.term.product import Term
from tests.folders import HEADER

TODAY = date(2026, 6, 30)
RATES = {"rate", "coupon", "male", "female", "volatility", "rate_3m"}
TOTALLED = {"count", "sum_assured", "annual_premium", "market_value"}
TABLES = {
    "policies": HEADER
    + "007,M,40,10,14,2,100000,1234.5\n7,F,55,5,0,1,50000,90\nMü-1,M,30,20,-3,3,1250000,700.25\n",
    "assets": "asset_id,holder,class,market_value,nominal,coupon,maturity_years,issuer\n"
    "A,shareholders,bond,1020.5,1000,0.035,7.5,Société\nB,shareholders,cash,25000,,,,\n",
    "curve": "maturity,rate\n0.5,-0.0025\n10,0.035\n150,0.0325\n",
    "mortality": "age,male,female\n60,0.0125,0.005\n61,0.025,0.0075\n62,1,1\n",
    "history": "date,rate\n"
    + "".join(
        f"{2020 + n // 12}-{n % 12 + 1:02}-{n % 28 + 1:02},{(n % 7) / 400}\n" for n in range(31)
    ),
    "lapses": "year,rate,rate_3m\n2023,0.035,0.0125\n2024,0.05,0.02\n2025,0.0425,0.025\n",
    "swaptions": "expiry,tenor,volatility\n1,5,0.0075\n10,10,0.005\n",
    "scenarios": "scenario,year,rate\na,1,0.025\na,2,0.035\nb,1,0.025\nb,2,-0.0025\n",
}


def files_of(data, **layout):
    files = Copies({"t": lambda: data if isinstance(data, bytes) else data.encode()})
    files.layouts, files.today = {"t": Layout(**layout)}, TODAY
    return files


def policies_in(file, columns=Term.columns):
    log = FaultLog()
    read = read_policies(file, "policy_id", columns, log)
    log.raise_if_any()
    return {"ids": read[0].ids.to_pylist(), **read[0].columns}


def read(kind, data, **layout):
    """Its content, as arrays by name."""
    file = (files := files_of(data, **layout)).read("t")
    match kind:
        case "policies":
            return policies_in(file)
        case "assets":
            held = read_assets([file], None, [], Holdings(Copies({}), "EUR", capital=False))
            return {name: cells for name, cells in held.columns.items() if name != "row"}
        case "curve":
            return {key: getattr(read_zero_curve(file), key) for key in ("maturities", "rates")}
        case "mortality":
            return {sex: table.rates for sex, table in enumerate(read_mortality(files, "t", 2026))}
        case "history":
            return vars(read_history(file, CirHistory(file="t"), TODAY))
        case "lapses":
            found = read_lapse_history(file, Experience(history="t"), None, TODAY)
            return {"period": found.period, "rates": found.rates, **found.drivers}
        case "swaptions":
            return {
                key: getattr(read_swaptions(file, "EUR", 150), key)
                for key in ("expiry", "tenor", "volatility")
            }
    return {"rates": read_scenario_file(file, 150).rates}


def refusal(kind, data, **layout):
    with pytest.raises(InputError) as error:
        read(kind, data, **layout)
    return str(error.value)


def assert_same(found, expected):
    assert list(found) == list(expected)
    for key, values in expected.items():
        if np.asarray(values).dtype.kind == "f":
            np.testing.assert_allclose(found[key], values, rtol=1e-15)  # 3.5/100 against 0.035
        else:
            np.testing.assert_array_equal(found[key], values)


def _is_number(name, cell):
    return not name.endswith("_id") and re.fullmatch(r"-?[\d.]+", cell)


def _rows(text, change=lambda name, cell: cell):
    header, *rows = csv.reader(io.StringIO(text))
    return [
        header,
        *(
            [change(n, c) if _is_number(n, c) else c for n, c in zip(header, row, strict=True)]
            for row in rows
        ),
    ]


def _written(rows, delimiter=",", **options):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n", **options).writerows(rows)
    return buffer.getvalue()


def _grouped(thousands, mark):
    def change(name, cell):
        places = max(len(cell.partition(".")[2]), 2)
        return (
            f"{float(cell):,.{places}f}".translate({44: thousands, 46: mark})
            if name != "year"
            else cell
        )

    return change


def _totals(text, label="Total"):
    header, *rows = _rows(text)
    sums = [
        sum(float(row[n]) for row in rows) if name in TOTALLED else ""
        for n, name in enumerate(header)
    ]
    return [label, *sums[1:]]


def _typed(text):
    rows = _rows(text, lambda _, cell: float(cell))
    return [
        [date.fromisoformat(c) if re.fullmatch(r"\d{4}-\d\d-\d\d", str(c)) else c for c in row]
        for row in rows
    ]


def workbook(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(
        buffer, {"in_memory": True, "default_date_format": "dd/mm/yy"}
    ) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


def rewritten(book, part, change):
    """The workbook with one of its XML parts changed."""
    with (
        zipfile.ZipFile(io.BytesIO(book)) as old,
        zipfile.ZipFile(data := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith(part) else old.read(name))
    return data.getvalue()


def _parquet(text):
    header, *rows = _typed(text)
    return pd.DataFrame(rows, columns=header).replace("", None).infer_objects().to_parquet()


def _headers(change):
    return lambda text: _written([list(map(change, _rows(text)[0])), *_rows(text)[1:]])


def _prophet(text):
    header, *rows = _rows(text)
    return (
        f"NUMLINES, {len(rows)}\n"
        + _written([["!", *header], *(["*", *row] for row in rows)])
        + "\n##END##\n"
    )


FORMS = {
    "semicolons": lambda text: _written(_rows(text), ";"),
    "tabs": lambda text: _written(_rows(text), "\t"),
    "padded bars": lambda text: text.replace(",", " | "),
    "all quoted": lambda text: _written(_rows(text), quoting=csv.QUOTE_ALL),
    "decimal commas": lambda text: _written(_rows(text, lambda _, c: c.replace(".", ",")), ";"),
    "quoted decimal commas": lambda text: _written(_rows(text, lambda _, c: c.replace(".", ","))),
    "english thousands": lambda text: _written(_rows(text, _grouped(",", "."))),
    "german thousands": lambda text: _written(_rows(text, _grouped(".", ",")), ";"),
    "french thousands": lambda text: _written(_rows(text, _grouped("\u202f", ",")), ";"),
    "swiss thousands": lambda text: _written(_rows(text, _grouped("'", ".")), ";"),
    "percent signs": lambda text: _written(
        _rows(text, lambda n, c: f"{100 * float(c):g}%" if n in RATES else c)
    ),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "windows line ends": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "doubled line ends": lambda text: text.replace("\n", "\r\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r").rstrip(),
    "title rows": lambda text: "Bestand, zum 30.06.2026\nsep=,\n\n" + text,
    "empty rows": lambda text: text.replace(
        "\n", "\n\n  \n" + "," * text.split()[0].count(",") + "\n"
    ),
    "empty columns": lambda text: _written(
        [["", *row[:1], "", *row[1:], ""] for row in _rows(text)]
    ),
    "a delimiter after the rows": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
    "a delimiter after the header": lambda text: text.replace("\n", ",\n", 1),
    "totals row": lambda text: text + _written([_totals(text)]),
    "totals and notes": lambda text: (
        text + _written([[], _totals(text, "Summe:"), ["Source: the ledger"], ["End of report"]])
    ),
    "repeated header": lambda text: text + text.splitlines()[0],
    "upper case": _headers(str.upper),
    "spaced headers": _headers(lambda name: f" {name.replace('_', ' ').title()} "),
    "camel case": _headers(lambda name: name.title().replace("_", "")),
    "columns reversed": lambda text: _written([row[::-1] for row in _rows(text)]),
    "rows reversed": lambda text: _written([_rows(text)[0], *_rows(text)[:0:-1]]),
    "parquet": _parquet,
    "xlsx": lambda text: workbook(
        Notes=[["Read me"]], Data=[["A title"], [], *_typed(text), _totals(text)]
    ),
    "xlsx of text": lambda text: workbook(Data=_rows(text)),
    "xlsx without cell references": lambda text: rewritten(
        workbook(Data=[[cell or " " for cell in row] for row in _rows(text)]),
        "sheet1.xml",
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
    ),
    "prophet": _prophet,
    "prophet with indented rows": lambda text: _prophet(text).replace("\n*", "\n *"),
    "spaces before quotes": lambda text: FORMS["all quoted"](text).replace('","', '", "'),
    "wrapped headers": _headers(lambda name: name.replace("_", "\n") + "\n"),
    "a note with commas": lambda text: FORMS["empty columns"](text) + "Source: ledger, June\n",
    "figures in the title": lambda text: "Rows,3\nAs of,30.06.2026\n" + text,
}
