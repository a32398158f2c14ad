"""Reads one table of positions: an asset file, or a fund's holdings."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..assets import credit
from ..assets.columns import COUPONS_PER_YEAR, asset_columns, positions_from
from ..assets.positions import ASSET_ID, DEBTS, PRICED_DERIVATIVES, AssetClass, Positions
from ..assets.ratings import UNRATED, Assessment, assessment
from ..assets.terms import Redemption
from ..core.arrays import Bools, Floats
from ..filing.columns import DETAILS
from ..market.curves.curve import LONGEST_MATURITY
from . import tpt
from .cells import distinct
from .checked_table import CheckedTable
from .choices import positions_of
from .columns import check_table
from .dates import read_dates, years_between
from .files import InputFile
from .raw_table import RawTable
from .tables import read_table

_FREQUENCIES = ("frequency", "coupon_frequency")
_LONGEST_YEARS = 100


def read_asset_table(
    file: InputFile, holders: Sequence[str] | None, currency: str, usual_currency: str = ""
) -> tuple[CheckedTable, Positions]:
    """Returns the table with its faults so far, and its rows as positions in the file's order.

    `holders` are the with-profit funds, or None for an investment fund's holdings, which have no
    holder of their own. A file without currencies is in `usual_currency`, or else the close's.
    """
    columns = asset_columns(holders or ())
    details = [each.name for each in DETAILS]
    expected = [ASSET_ID, *(column.name for column in columns), *tpt.KEY_HEADINGS, *details]
    raw = read_table(file, expected, id_column=ASSET_ID)
    if tpt.is_tpt(raw):
        raw = tpt.as_asset_file(raw, None if holders is None else currency)
    used = [column for column in columns if holders is not None or column.name != "holder"]
    table = check_table(_with_frequency(raw), used, ASSET_ID, for_filing=details)
    if table.ids is None or not table.valid.any():
        table.raise_if_faulty()
    assert table.ids is not None
    ranks = pc.rank(table.ids, tiebreaker="dense").to_numpy().astype(np.int64)
    table.flag_repeats(ranks, ASSET_ID, "the id")

    given = table.values | {n: t.to_numpy(zero_copy_only=False) for n, t in table.texts.items()}
    if "currency" not in raw.cells:
        file.reading += f"; no column currency, so all is in {usual_currency or currency}"
        given["currency"][:] = usual_currency
    given["currency"][given["currency"] == currency] = ""
    given["coupons_per_year"] = np.array(COUPONS_PER_YEAR)[table["coupons_per_year"]]
    given |= _assessments(table) | _terms(table) | {"source": file.name, "row": raw.rows}
    return table, _with_usual_terms(positions_from(given))


def _with_frequency(raw: RawTable) -> RawTable:
    """Returns the table with a column `frequency` renamed, if it holds numbers of coupons."""
    for name in _FREQUENCIES:
        if name in raw.cells and "coupons_per_year" not in raw.cells:
            words = raw.as_text(raw.cells[name], name).drop_null().unique().to_pylist()
            if -1 not in positions_of(words, [str(each) for each in COUPONS_PER_YEAR]):
                raw.file.reading += f"; coupons_per_year from {raw.heading(name)}"
                cells = {"coupons_per_year" if n == name else n: c for n, c in raw.cells.items()}
                return replace(raw, cells=cells)
    return raw


def _assessments(table: CheckedTable) -> dict[str, NDArray[Any]]:
    """Returns the columns of the steps, and of the number of ratings behind each."""
    different, place = distinct(table.texts["credit_quality"])
    words, none = different.to_pylist(), Assessment(len(credit.QUALITIES), 0)
    found = [assessment(word) if word else none for word in words]
    advice = table.raw.file.setting("values.credit_quality")
    table.flag(
        np.array([each is None for each in found])[place],
        "credit_quality",
        lambda i: (
            f"'{words[place[i]][:60]}' is no step from 0 to 6, nor 'unrated', nor ratings such as "
            f"AA-/Baa2; if it is a code, {advice}"
        ),
    )
    steps, ratings = np.array([each or none for each in found])[place].T
    return {"credit_quality": steps, "ratings": ratings}


def _terms(table: CheckedTable) -> dict[str, Floats]:
    """Returns the columns of the years to maturity and to a call."""
    stated, perpetual = table["maturity_years"], table["redemption"] == Redemption.PERPETUAL
    ends = np.isin(table["class"], (*DEBTS, *PRICED_DERIVATIVES, AssetClass.DERIVATIVE))
    if {"maturity_date", "maturity_years"} <= set(table.raw.cells):
        table.raw.file.reading += "; maturity_date counts only where maturity_years is empty"
    by_date = _years_until(table, "maturity_date", ends & np.isnan(stated) & ~perpetual)
    table.flag(perpetual & ~np.isnan(stated), "maturity_years", "contradicts a perpetual bond")
    return {
        "maturity_years": np.where(perpetual, LONGEST_MATURITY, np.fmin(stated, by_date)),
        "call_years": _years_until(table, "call_date", np.isin(table["class"], DEBTS)),
    }


def _years_until(table: CheckedTable, column: str, wanted: Bools) -> Floats:
    """Returns the years to these rows' dates, and NaN for the others."""
    raw, today = table.raw, table.raw.file.today or date.min
    if column not in raw.cells or not raw.file.today:
        return np.full(len(wanted), np.nan)
    cells = pc.if_else(pa.array(wanted), raw.as_text(raw.cells[column], column), None)
    dates = replace(table, raw=replace(raw, cells={column: cells}))  # it shares the faults
    days = read_dates(dates, column, today.year + _LONGEST_YEARS - 1)
    table.flag(days <= np.datetime64(today), column, f"is not after the valuation date, {today}")
    years = years_between(today, days)
    table.flag(
        years > _LONGEST_YEARS,
        column,
        f"is over {_LONGEST_YEARS} years away; for a bond without end, set redemption to perpetual",
    )
    return np.maximum(years, 0.001)


def _with_usual_terms(held: Positions) -> Positions:
    """Returns the positions with the empty cells filled that their class leaves no doubt about."""
    fund, unnamed = held.of(AssetClass.INVESTMENT_FUND), held["issuer"] == ""
    usual = {
        "issuer_kind": [
            (held.of(AssetClass.DEPOSIT), credit.BANK),
            (held.dated & ~held.of(AssetClass.BOND, AssetClass.DEPOSIT), credit.CORPORATE),
        ],
        "credit_quality": [(fund | held.of(AssetClass.MORTGAGE), UNRATED)],
        "equity_type": [(fund | held.of(AssetClass.OTHER), credit.TYPE_2)],
    }
    empty, filled = positions_from({"market_value": 0}), {}
    for name, cases in usual.items():
        missing = held[name] == empty[name][0]
        rows, values = zip(*cases, strict=True)
        filled[name] = np.select([each & missing for each in rows], values, held[name])
    issuer = np.where(fund & unnamed, held[ASSET_ID], held["issuer"])
    return held.with_columns(**filled, issuer=issuer)
