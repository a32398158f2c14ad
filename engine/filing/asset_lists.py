"""S.06.02, S.06.03 and S.08.01: the assets, the funds' holdings and the derivatives."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from ..assets import credit
from ..assets.cic import TO_PERSONS, is_of
from ..assets.ratings import UNRATED
from . import columns as kinds
from .basic_information import LONG_TERM
from .columns import DETAILS, Detail, Form
from .identifiers import entity_code
from .sources import Sources
from .tables import OpenTable
from .taxonomy import EntryPoint, Grid

_ASSET_TABLES = ("S.06.02.01.01", "S.06.02.01.02")
_DERIVATIVE_TABLES = ("S.08.01.01.01", "S.08.01.01.02")
NACE_2_1_FROM = date(2025, 12, 31)
_STEPS = np.array([*credit.QUALITIES[:UNRATED], "9", ""])
_STRATEGIC = ("strategic_type_1", "strategic_type_2")
_TITLES = {"87": "Loans to AMSB members", "88": "Loans to other natural persons"}
_ADDED_UP = ["C0130", "C0140", "C0160", "C0170", "C0180"]
_FUNDS_THRESHOLD, _STRUCTURED_THRESHOLD = 0.3, 0.05  # Regulation 2023/894, Art. 5(1)(f) and 12(d)


def place_of(
    detail: Detail, entry_point: EntryPoint, day: date, *, derivative: bool
) -> tuple[Grid, str] | None:
    """Return the table and the column that a detail fills, if this version has them."""
    code = detail.derivative if derivative else detail.asset
    grids = [
        entry_point.grid(each) for each in (_DERIVATIVE_TABLES if derivative else _ASSET_TABLES)
    ]
    if (
        detail.name == "issuer_sector"
        and code
        and "C0235" in grids[1].columns
        and day >= NACE_2_1_FROM
    ):
        code = "C0235"
    return next(((g, code) for g in grids if code in g.columns or code in g.keys), None)


def look_through_is_due(sources: Sources, funds: pd.DataFrame) -> bool:
    """Return whether S.06.03 is due. What no quarter's return had, the annual one must have."""
    if sources.entry_point.annual:
        return not funds.empty
    return _exceeds(sources, funds, _FUNDS_THRESHOLD)


def structured_products_are_due(sources: Sources, products: pd.DataFrame) -> bool:
    return _exceeds(sources, products, _STRUCTURED_THRESHOLD)


def _exceeds(sources: Sources, assets: pd.DataFrame, share: float) -> bool:
    """Return whether the assets exceed a share of the investments and the unit-linked assets."""
    sheet = next(each for each in sources.results.templates if each.code == "S.02.01.01.01")
    whole = sum(row.cells["C0010"] for row in sheet.rows if row.code in ("R0070", "R0220"))
    return bool(assets["market_value"].sum() > share * whole)


def _given(sources: Sources, rows: pd.DataFrame, *, derivative: bool) -> pd.DataFrame:
    """Return the cells of both tables that the details fill, and those that both lists share."""
    day, cells = sources.results.valuation_date, {"C0040": rows["code"]}
    for detail in DETAILS:
        if place := place_of(detail, sources.entry_point, day, derivative=derivative):
            values = rows[detail.name]
            cells[place[1]] = values.map(entity_code) if detail.form is Form.LEI else values
    cells["C0080" if derivative else "C0090"] = _either(rows["linked"], "1", "2")
    return pd.DataFrame(cells)


def _either(is_so: "pd.Series[bool]", yes: str, no: str) -> "pd.Series[str]":
    return is_so.map({True: yes, False: no})


def _tables(
    sources: Sources, codes: tuple[str, str], positions: pd.DataFrame, items: pd.DataFrame
) -> Iterator[OpenTable]:
    for code, lines in zip(codes, (positions, items), strict=True):
        grid = sources.entry_point.grid(code)
        shown = sorted(
            each for each in map(str, lines) if each in grid.columns or each in grid.keys
        )
        units = {"C0131": lines["C0370"].tolist()} if "C0131" in shown else {}
        yield OpenTable(grid, lines[shown], units)


def _numbered(lines: pd.DataFrame, column: str) -> pd.DataFrame:
    return lines.assign(**{column: np.arange(1, len(lines) + 1).astype(str)})


def list_of_assets(sources: Sources, rows: pd.DataFrame) -> Iterator[OpenTable]:
    """Yield S.06.02. Rows with one code are one asset, and one position as far as they agree."""

    def of(pattern: str) -> "pd.Series[bool]":
        return pd.Series(is_of(rows["cic"], pattern), rows.index)

    def has_type(types: tuple[str, ...]) -> "pd.Series[bool]":
        return rows["equity_type"].isin([credit.EQUITY_TYPES.index(each) for each in types])

    lines, shares = _given(sources, rows, derivative=False), of(kinds.SHARES)
    lines["C0170"] = rows["market_value"]
    lines["C0180"] = lines["C0180"].fillna(0.0).where(of(kinds.AT_PAR) | shares)
    par = rows["nominal"].mask(of("72"), lines["C0170"] - lines["C0180"])
    lines["C0140"] = par.where(of(kinds.AT_PAR))
    lines["C0145"] = _either(has_type(LONG_TERM), "1", "2").where(shares, "9")
    lines["C0310"] = _either(has_type(_STRATEGIC) & of("3."), "3", "1").where(shares, "")
    lines["C0240"] = rows["issuer"].where(of(kinds.WITH_ISSUER) & ~of("1."), "")
    lines["C0280"] = rows["currency"].mask(of("75|8[78]|95|09"), "")
    lines["C0290"] = rows["cic"]
    lines["C0340"] = np.where(of(kinds.WITH_ISSUER) & ~shares, _STEPS[rows["credit_quality"]], "")
    if "C0120" in lines:
        lines["C0120"] = lines["C0120"].replace("", "No custodian")
    for kind, title in _TITLES.items():
        lines.loc[of(kind), ["C0190", "C0200"]] = title
    for _, loans in lines[of(TO_PERSONS)].groupby("C0040"):
        days = np.array(loans["C0390"].tolist(), "datetime64[D]").astype(float)
        mean = np.average(days, weights=loans["C0140"]).round().astype("datetime64[D]")
        lines.loc[loans.index, "C0390"] = str(mean)

    first = sources.entry_point.grid(_ASSET_TABLES[0])
    apart = [c for c in lines if (c in first.columns or c in first.keys) and c not in _ADDED_UP]
    positions = lines.groupby(apart, sort=False, as_index=False)[_ADDED_UP].sum(min_count=1)
    items = lines.drop_duplicates("C0040").set_index("C0040", drop=False)
    whole = lines.groupby("C0040", sort=False)[_ADDED_UP].sum(min_count=1)
    clean = whole["C0170"] - whole["C0180"]
    items = items.assign(C0370=clean / whole["C0130"], C0380=clean / whole["C0140"])
    return _tables(sources, _ASSET_TABLES, _numbered(positions, "C0001"), items)


def open_derivatives(sources: Sources, rows: pd.DataFrame) -> Iterator[OpenTable]:
    """Yield S.08.01."""
    lines, home = _given(sources, rows, derivative=True), sources.results.currency
    # A counterparty without an LEI has a code of the company's own, for which its name serves.
    lines["C0270"] = lines["C0270"].mask(lines["C0270"] == "None", "SC/" + lines["C0260"])
    lines = lines.assign(
        C0240=rows["market_value"],
        C0310=_STEPS[rows["credit_quality"]],
        C0330=rows["issuer"],
        C0371=home,
        C0380=rows["cic"],
    )
    if (lines["C0370"] != home).any():
        sources.notes.append(
            "S.08.01 has notionals in their own currencies, as its instructions and rule TV1002 "
            "ask. Rules TV1000 and EIOPA.3.1 may object, since they allow only one currency."
        )
    items = lines.drop_duplicates("C0040")
    return _tables(sources, _DERIVATIVE_TABLES, _numbered(lines, "C0440"), items)


def funds_looked_through(sources: Sources, holdings: pd.DataFrame) -> OpenTable:
    """Return S.06.03 from rows of a fund's code, category, country, currency and amount."""
    lines = pd.DataFrame(
        {
            "C0010": holdings["code"],
            "C0030": holdings["category"],
            "C0040": holdings["country"],
            "C0050": _either(holdings["currency"] == sources.results.currency, "1", "2"),
            "C0060": holdings["amount"].mask(holdings["category"] == "L", -holdings["amount"]),
        }
    )
    summed = lines.groupby(["C0010", "C0030", "C0040", "C0050"], as_index=False).sum()
    return OpenTable(sources.entry_point.grid("S.06.03.01.01"), _numbered(summed, "C0100"))
