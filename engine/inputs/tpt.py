"""Reads FinDatEx's Tripartite Template (TPT), in which fund managers deliver holdings.

Fields are known by the numbers that start their headings, which are the same from version 4 on.
"""

import re
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from babel.numbers import get_territory_currencies

from ..assets.columns import SHAREHOLDERS
from ..assets.positions import ASSET_ID
from ..core.schema import LARGEST_AMOUNT, Column, Kind, Unit
from .checked_table import CheckedTable
from .columns import check_table
from .dates import read_dates
from .raw_table import RawTable

# They help to find the header. Other wordings of a heading are known by its number.
KEY_HEADINGS = (
    "1_Portfolio_identifying_data",
    "4_Portfolio_currency_(B)",
    "6_Valuation_date",
    "12_CIC_code_of_the_instrument",
    "14_Identification_code_of_the_instrument",
    "19_Nominal_amount",
    "21_Quotation_currency_(A)",
    "22_Market_valuation_in_quotation_currency_(A)",
    "24_Market_valuation_in_portfolio_currency_(B)",
    "32_Interest_rate_type",
    "33_Coupon_rate",
    "37_Interest_rate_margin",
    "38_Coupon_payment_frequency",
    "39_Maturity_date",
    "46_Issuer_name",
    "52_Issuer_country",
    "59_Credit_quality_step",
)
_NUMBERS = {19: "nominal", 22: "quoted_value", 24: "value", 33: "coupon", 37: "margin", 38: "times"}
_CURRENCIES = {4: "portfolio_currency", 21: "currency"}
_DATES = {6: "valued_on", 39: "maturity", 43: "call_date"}
_TEXTS = {
    1: "portfolio", 12: "cic", 14: "code", 32: "rate_type", 42: "option", 46: "issuer",
    49: "group", 52: "country", 54: "sector", 55: "covered", 56: "securitisation",
    57: "guaranteed", 59: "step", 65: "rolled",
}  # fmt: skip
_REQUIRED = (12, 14, 21, 24)

_EEA = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK"
_REST_OF_OECD = "AU CA CH CL CO CR GB IL JP KR MX NZ TR US"
_SUPRANATIONAL = ("XA", "EU")
_SECURITISATIONS = {"B": "senior_sts", "C": "non_senior_sts", "D": "resecuritisation"}
_RATE_TYPES = {"FLOATING": "floating", "INFLATION_LINKED": "inflation"}
_MOST_NAMED, _LONGEST_YEARS = 5, 100


def is_tpt(raw: RawTable) -> bool:
    """A layout that gives the class reads the file as an ordinary table."""
    return "class" not in raw.cells and {12, 14, 24} <= set(_fields(raw))


def as_asset_file(raw: RawTable, currency: str | None) -> RawTable:
    """Returns the same rows with the columns of an asset file. Any that it has itself go first.

    `currency` is the one that the amounts must be in, if they are not scaled later.
    """
    table, rows = _checked(raw)
    today = raw.file.today or date.min
    _check_portfolio(table, rows, currency, today)
    derivative = rows["category"].str.isalpha()
    rows["class"] = _classes(rows, raw.file.currency)
    debt = rows["class"].isin(["bond", "deposit", "loan", "securitisation"])
    forward = rows["class"] == "fx_forward"

    foreign = rows["currency"] != rows["portfolio_currency"]
    exchange = (rows["value"] / rows["quoted_value"]).where(foreign, 1.0)
    table.flag(
        ((debt | forward) & ~np.isfinite(exchange)).to_numpy(),
        "22_market_valuation_in_quotation_currency",
        "is needed, and must not be 0, to convert a nominal in another currency",
    )
    table.raise_if_faulty()
    # The legs of one derivative are rows of their own, and its value is their sum.
    legs = (
        rows[derivative].sort_values("class", key=lambda each: each != "fx_forward").groupby("code")
    )
    rows.loc[derivative, "value"] = legs["value"].transform("sum").where(legs.cumcount() == 0, 0.0)
    unpriced = (rows["class"] == "other") & rows["category"].str.contains("[5A-Z]")
    paired = derivative & ~forward & rows["code"].isin(rows["code"][forward])
    _report_unpriced(raw, rows, (unpriced & ~paired).to_numpy())
    rows.loc[paired, "class"] = "other_receivable"
    rows.loc[(rows["class"] == "other") & (rows["value"] < 0), "class"] = "cash"

    dated = debt | forward
    perpetual = debt & (rows["maturity"].dt.year >= today.year + _LONGEST_YEARS)
    callable_ = debt & (rows["option"] == "CAL") & (rows["call_date"] > pd.Timestamp(today))
    callable_ &= rows["call_date"] < rows["maturity"]
    floating = debt & (rows["rate_type"] == "FLOATING")
    listed = rows["cic"].str[:2].isin(f"{_EEA} {_REST_OF_OECD}".split())
    turn = rows.groupby("code").cumcount() + 1
    columns = {
        ASSET_ID: rows["code"].mask(turn > 1, rows["code"] + " (" + turn.astype(str) + ")"),
        "holder": pd.Series(SHAREHOLDERS, rows.index),
        "class": rows["class"],
        "market_value": rows["value"],
        "currency": rows["currency"],
        "cic": rows["cic"],
        "issuer_country": rows["country"],
        "nominal": (rows["nominal"] * exchange).abs().where(dated),
        "maturity_date": rows["maturity"].dt.strftime("%Y-%m-%d").where(dated & ~perpetual),
        "redemption": _where(perpetual, "perpetual"),
        "call_date": rows["call_date"].dt.strftime("%Y-%m-%d").where(callable_),
        "priced_to": _where(callable_, "maturity"),
        "coupon": rows["coupon"].where(debt & ~floating) / 100,
        "fixing": rows["coupon"].where(floating) / 100,
        "margin": rows["margin"].where(floating) / 100,
        "rate_type": rows["rate_type"].map(_RATE_TYPES).where(debt),
        "coupons_per_year": rows["times"].map({2: 2, 4: 4, 12: 12, 52: 12}).where(debt),
        "side": _where(forward, "buy").mask(forward & (rows["nominal"] < 0), "sell"),
        "netting_set": rows["code"].where(forward),
        "hedge": _where(forward & (rows["rolled"] == "Y"), "rolled"),
        "issuer": rows["group"].where(rows["group"] != "", rows["issuer"]),
        "issuer_kind": _issuer_kinds(rows, today).where(debt),
        "credit_quality": rows["step"].str.replace(r"^(9([.,]0+)?)?$", "unrated", regex=True),
        "equity_type": _where(listed, "type_1").fillna("type_2").where(rows["class"] == "equity"),
        "securitisation_type": rows["securitisation"]
        .map(_SECURITISATIONS)
        .fillna("non_senior")
        .where(rows["class"] == "securitisation"),
    }
    if "coupon" in raw.cells:  # as a layout gives it, it is the fixing of a floating rate too
        columns["fixing"] = pd.Series(raw.cells["coupon"].to_pylist()).where(floating)
    coupons = rows["coupon"][debt & (rows["coupon"] > 0)]
    if "coupon" not in raw.cells and len(coupons) and coupons.max() < 0.15:
        advice = raw.file.setting(f'columns.coupon = "{raw.heading(_fields(raw)[33])}"')
        text = (
            f"Field 33 is read as percent, and none is above {coupons.max():g}%. If not, {advice}."
        )
        raw.file.flag("coupons may be decimals", text)
    raw.file.reading += "; a Tripartite Template"
    cells = {name: _cells(values) for name, values in columns.items()}
    own = {n: each for n, each in raw.cells.items() if n in raw.expected and not n[0].isdigit()}
    return replace(raw, cells=cells | own, totals=None, filters=(), given={*cells, *raw.given})


def _fields(raw: RawTable) -> dict[int, str]:
    numbered = (re.match(r"(\d+)[_.]", name) for name in reversed(raw.cells))
    return {int(found[1]): found.string for found in numbered if found}


def _checked(raw: RawTable) -> tuple[CheckedTable, pd.DataFrame]:
    """Returns the fields that are used, under this module's names for them."""
    fields, columns = _fields(raw), {}
    if missing := [str(number) for number in _REQUIRED if number not in fields]:
        raise raw.file.refuse(f"is a Tripartite Template without field {', '.join(missing)}")
    for number in fields.keys() & (_NUMBERS | _CURRENCIES | _DATES | _TEXTS).keys():
        unit = Unit.CURRENCY if number in _CURRENCIES else Unit.NONE
        kind, blank = (Kind.NUMBER, np.nan) if number in _NUMBERS else (Kind.TEXT, 0)
        stands_in = None if number in _REQUIRED else blank
        columns[number] = Column(fields[number], kind, "", unit, -LARGEST_AMOUNT, blank=stands_in)
    used = {column.name: raw.cells[column.name] for column in columns.values()}
    table = check_table(replace(raw, cells=used, totals=None), list(columns.values()))

    found: dict[str, Any] = dict.fromkeys([*_TEXTS.values(), *_CURRENCIES.values()], "")
    found |= dict.fromkeys(_NUMBERS.values(), np.nan)
    found |= dict.fromkeys(_DATES.values(), np.full(len(raw.rows), "NaT", "datetime64[s]"))
    for number, column in columns.items():
        if number in _NUMBERS:
            found[_NUMBERS[number]] = table[column.name]
        elif number in _DATES:
            found[_DATES[number]] = read_dates(table, column.name).astype("datetime64[s]")
        else:
            found[(_TEXTS | _CURRENCIES)[number]] = table.texts[column.name].to_pylist()
    rows = pd.DataFrame(found)
    for name in set(_TEXTS.values()) - {"portfolio", "code", "issuer", "group"}:
        rows[name] = rows[name].fillna("").str.upper()
    known = rows["cic"].str.fullmatch(r"[A-Z]{2}[0-9A-F][0-9]").to_numpy(bool)
    table.flag(table.valid & ~known, fields[12], "is no CIC code, such as DE21")
    table.raise_if_faulty()
    return table, rows.assign(category=rows["cic"].str[2], kind=rows["cic"].str[2:])


def _check_portfolio(
    table: CheckedTable, rows: pd.DataFrame, currency: str | None, today: date
) -> None:
    raw, fields = table.raw, _fields(table.raw)
    if rows["portfolio"].nunique() > 1:
        heading, first = raw.heading(fields[1]), rows["portfolio"][0]
        advice = raw.file.setting(f'where."{heading}" = "{first}"')
        raise raw.file.refuse(f"has several portfolios or share classes; to take one, {advice}")
    if 4 not in fields:
        rows["portfolio_currency"] = currency or raw.file.currency
    if currency and (other := rows["portfolio_currency"] != currency).any():
        cause = f"is not {currency}; name the file under look_through, which scales its amounts"
        table.flag(other.to_numpy(), fields[4], cause)
    if not pd.isna(day := rows["valued_on"].min()) and abs((day.date() - today).days) > 7:
        raw.file.flag("holdings of another day", f"They are of {day.date()}, not of {today}.")


def _classes(rows: pd.DataFrame, home: str) -> pd.Series:
    """Each leg of a forward that is foreign to the close is a forward against `home`."""
    category, kind = rows["category"], rows["kind"]
    # A lone leg is against the portfolio's currency, which needs a row unless it is the close's.
    has_both_legs = rows["code"].duplicated(keep=False) | (rows["portfolio_currency"] == home)
    securitised = ~rows["securitisation"].isin(["", "A", "J"])
    cases = {
        "securitisation": ((category == "6") & (rows["securitisation"] != "J"))
        | ((category == "5") & securitised),
        "bond": category.isin(["1", "2", "6"]),
        "equity": category == "3",
        "investment_fund": category == "4",
        "deposit": kind.isin(["73", "74"]) & rows["maturity"].notna(),
        "cash": category == "7",
        "loan": category == "8",
        "property": category == "9",
        "fx_forward": (kind == "E2") & (rows["currency"] != home) & has_both_legs,
    }
    return pd.Series(np.select(list(cases.values()), list(cases), "other"), rows.index)


def _issuer_kinds(rows: pd.DataFrame, today: date) -> pd.Series:
    countries, kind = rows["country"], rows["kind"]
    own = {each: get_territory_currencies(each, today) for each in countries.unique() if each}
    at_home = np.array(
        [c in own.get(k, ()) for k, c in zip(countries, rows["currency"], strict=True)]
    )
    member, central = countries.isin(_EEA.split()), kind.isin(["11", "15", "17"])
    cases = {
        "eea_government": (member & at_home & (central | (rows["guaranteed"] == "Y")))
        | ((kind == "12") & countries.isin(_SUPRANATIONAL)),
        "other_government": central & at_home,
        "regional_government": member & kind.isin(["13", "14"]),
        "covered": (kind == "27") | (rows["covered"] == "C"),
        "bank": rows["sector"].str.match("[KL]64.?1") | (rows["class"] == "deposit"),
    }
    return pd.Series(np.select(list(cases.values()), list(cases), "corporate"), rows.index)


def _report_unpriced(raw: RawTable, rows: pd.DataFrame, which: Any) -> None:
    if which.any():
        named = [
            f"{row} ({cic})" for row, cic in zip(raw.rows[which], rows["cic"][which], strict=True)
        ]
        more = f" and {len(named) - _MOST_NAMED:,} more" if len(named) > _MOST_NAMED else ""
        raw.file.flag(
            "derivatives or structured notes that are not priced",
            f"They are in row {', '.join(named[:_MOST_NAMED])}{more}. A positive value counts as "
            "type 2 equity and a negative one as an overdraft, so the exposure that they add or "
            "hedge is missed. To price them, give the holdings as an asset file.",
        )


def _where(which: pd.Series, word: str) -> pd.Series:
    return pd.Series(word, which.index).where(which)


def _cells(values: pd.Series) -> pa.Array:
    """Returns the values as a table's cells, in which an empty one is null."""
    if pd.api.types.is_numeric_dtype(values):
        return pa.array(values.to_numpy(float), from_pandas=True)
    return pa.array(
        [each if isinstance(each, str) and each else None for each in values], pa.string()
    )
