"""Reads what a filing needs of each position, and says by row and column what is missing."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..assets import cic, credit
from ..assets.positions import ASSET_ID, AssetClass, Positions
from ..assets.ratings import UNRATED
from ..assets.terms import Redemption, Side
from ..core.arrays import Bools
from ..core.faults import AssetFault, Fault, alike
from ..filing import columns as kinds
from ..filing.asset_lists import place_of
from ..filing.columns import DETAILS, Detail, Form
from ..filing.identifiers import NO_LEI, isin_fault, lei_fault, text_fault, tidy
from ..filing.sources import Sources, codes_by_spelling, not_an_option, spelling
from ..filing.taxonomy import Options
from .checked_table import CheckedTable
from .columns import check_table
from .dates import read_dates, years_between

# The kinds of CIC that keep a class in its row of S.02.01, and the usual one.
_KINDS = {
    AssetClass.CASH: ("7[12]", "72"),
    AssetClass.BOND: ("[25][1-9]", "21"),
    AssetClass.EQUITY: ("3[1-49]", "31"),
    AssetClass.PROPERTY: ("9[1-69]", "91"),
    AssetClass.EXTERNAL: ("09", "09"),
    AssetClass.DERIVATIVE: ("[A-F][1-9]", "A9"),
    AssetClass.DEPOSIT: ("7[34]", "73"),
    AssetClass.LOAN: ("8[124-9]", "81"),
    AssetClass.MORTGAGE: ("8[4789]", "88"),
    AssetClass.SECURITISATION: ("6[1-9]", "64"),
    AssetClass.SWAP: ("D[1-57-9]", "D1"),
    AssetClass.FX_FORWARD: ("E[127-9]", "E2"),
    AssetClass.EQUITY_OPTION: ("[BC][1-9]", "C1"),
    AssetClass.SWAPTION: ("[BC][1-9]", "C6"),
    AssetClass.INVESTMENT_FUND: ("4[1-9]", "41"),
}
_GOVERNMENT_BOND = ("1[1-9]", "11")
_SIDES = {Side.BUY: "1", Side.SELL: "2", Side.PAY: "3", Side.RECEIVE: "5"}
_OTHER_CODE = re.compile(r"(ISIN|CUSIP|SEDOL|WKN|BT|BBGID|RIC|FIGI|OCANNA|CAU)/\S.*")
_PERPETUAL, _MOST_YEARS_APART, _LONGEST_YEARS = "9999-12-31", 0.1, 100
_OF_ONE_ASSET = ("cic", "currency", "legal_name", "issuer_lei", "issuer_country", "maturity_date")
_PRICE_TOLERANCE = 1e-3
_LIFE, _RING_FENCED, _INTERNAL_FUND, _NO_SPLIT = "1", "3", "4", "6"


def usual_kinds(held: Positions) -> pd.DataFrame:
    """Return the kinds of CIC that each position may have, and the usual one; "" if unlisted."""
    by_class = np.array([_KINDS.get(each, ("", "")) for each in AssetClass], dtype=object)
    found = by_class[held["class"]]
    found[held.of(AssetClass.BOND) & np.isin(held["issuer_kind"], credit.GOVERNMENTS)] = (
        _GOVERNMENT_BOND
    )
    found[held.of(AssetClass.CASH) & (held.market_value <= 0)] = ""
    return pd.DataFrame(found, columns=["allowed", "usual"])


@dataclass(eq=False)
class DetailReader:
    """The filing's columns of one table of positions. Its faults gather in `table`."""

    table: CheckedTable

    @classmethod
    def of(cls, table: CheckedTable) -> "DetailReader":
        raw = replace(table.raw, totals=None)
        return cls(check_table(raw, [each.column for each in DETAILS], ASSET_ID))

    def words(self, column: str) -> "pd.Series[str]":
        return pd.Series(self.table.texts[column], dtype="str")

    def need(self, lacking: Any, column: str, meaning: str) -> None:
        """Record a fault in each `lacking` row, or a single one if the whole column is absent."""
        lacking, raw = np.asarray(lacking), self.table.raw
        if column in raw.cells:
            self.table.flag(lacking, column, f"is empty, and a filing needs it ({meaning})")
        elif lacking.any():
            rows, hint = raw.rows[lacking], self.table.hints.get(column, "")
            which = f"row {rows[0]}" + (f" and {len(rows) - 1:,} more" if len(rows) > 1 else "")
            cause = f"is missing ({meaning}); a filing needs it for {which}{hint}"
            self.table.faults.append(Fault(raw.file.name, cause, column=column))

    def checked(
        self, column: str, words: "pd.Series[str]", fault_of: Callable[[str], str]
    ) -> "pd.Series[str]":
        """Return the words, and record a fault where `fault_of` gives a cause."""
        causes = {word: cause for word in words.unique() if word and (cause := fault_of(word))}
        self.table.flag(words.isin(causes).to_numpy(), column, lambda i: causes[words[i]])
        return words

    def text(self, column: str, words: "pd.Series[str]") -> "pd.Series[str]":
        return self.checked(column, words, text_fault).map(tidy)

    def options(self, column: str, words: "pd.Series[str]", options: Options) -> "pd.Series[str]":
        """Return the codes of the options that the words name. A wrong word stays as it is."""
        codes = codes_by_spelling(options)
        found = words.map({word: codes.get(spelling(word), word) for word in words.unique()})
        return self.checked(
            column, found, lambda w: "" if w in options else not_an_option(w, options)
        )


def _quoting(fault_of: Callable[[str], str]) -> Callable[[str], str]:
    return lambda word: (cause := fault_of(word)) and f"'{word[:60]}' {cause}"


def _other_code_fault(word: str) -> str:
    if not _OTHER_CODE.fullmatch(word):
        return "does not start with the type of code, such as CUSIP/"
    return isin_fault(word.removeprefix("ISIN/")) if word.startswith("ISIN/") else ""


def read_listed(
    sources: Sources,
    table: CheckedTable,
    held: Positions,
    durations: Mapping[str, float],
    *,
    linked: bool,
) -> pd.DataFrame:
    """Return a row for each position that the return lists, and log the file's faults.

    `durations` are the run's, by the id of each position.
    """
    reader, usual = DetailReader.of(table), usual_kinds(held)
    listed = (usual["usual"] != "").to_numpy() & np.where(
        held.derivatives,
        "S.08.01" not in sources.not_reported,
        ("S.06.02" not in sources.not_reported)
        | (held.of(AssetClass.INVESTMENT_FUND) & ("S.06.03" not in sources.not_reported)),
    )
    same = ("market_value", "nominal", "equity_type", "credit_quality", "look_through", "row")
    rows = pd.DataFrame({name: held[name] for name in (ASSET_ID, *same)})
    rows["cic"] = _codes(sources, reader, held, usual, listed)
    rows["issuer"] = reader.text(
        "issuer", pd.Series(table.texts["issuer"], dtype="str").where(listed, "")
    )
    rows["currency"] = np.where(held["currency"] == "", sources.results.currency, held["currency"])
    rows = rows.assign(linked=linked, derivative=held.derivatives, file=table.raw.file.name)
    defaults = _defaults(rows, held, durations, table.raw.file.key)
    defaults |= _internal_funds(sources, held, linked=linked)
    for detail in DETAILS:
        rows[detail.name] = _detail(
            sources, reader, detail, rows, listed, defaults.get(detail.name)
        )
    is_own_group = (rows["legal_name"] == rows["issuer"]) & cic.is_of(rows["cic"], kinds.IN_GROUP)
    rows["group_lei"] = rows["group_lei"].mask(
        is_own_group & (rows["group_lei"] == ""), rows["issuer_lei"]
    )
    rows["code"] = _identified(reader, rows, listed)
    _cross_checks(sources, reader, rows, held, listed)
    sources.log.add(*reader.table.faults)
    return rows[listed]


def _codes(
    sources: Sources, reader: DetailReader, held: Positions, usual: pd.DataFrame, listed: Bools
) -> "pd.Series[str]":
    """Return the CIC. For a faulty one the class's usual one stands in, to find more faults."""
    given, fits = pd.Series(held["cic"], dtype="str").str.upper(), np.zeros(len(held), dtype=bool)
    countries = sources.entry_point.grid("S.06.02.01.01").cells["", "C0110"].options
    listing = "|".join(["X[LTV]", *(code for code in countries if len(code) == 2)])
    for allowed, rows in usual[listed].groupby("allowed").groups.items():
        fits[rows] = cic.is_of(given[rows], str(allowed), listing)
    reader.need(listed & (given == ""), "cic", "Such as DE21")
    reader.table.flag(
        listed & ~fits & (given != "").to_numpy(),
        "cic",
        lambda i: (
            f"'{given[i][:60]}' is no CIC of this row's class and issuer_kind, by which S.02.01 "
            "counts it; it needs a country, XV, XL or XT, and then one of "
            f"{_spelt_out(usual['allowed'][i])}, such as XL{usual['usual'][i]}"
        ),
    )
    return given.where(fits, "??" + usual["usual"])


def _spelt_out(allowed: str) -> str:
    """Return the kinds of CIC that a pattern takes.

    >>> _spelt_out("[25][1-9]"), _spelt_out("3[1-49]")
    ('21 to 29, 51 to 59', '31, 32, 33, 34, 39')
    """
    found = []
    for category in "0123456789ABCDEF":
        own = [kind for n in range(1, 10) if re.fullmatch(allowed, kind := f"{category}{n}")]
        found += [f"{category}1 to {category}9"] if len(own) == 9 else own
    return ", ".join(found)


def _defaults(
    rows: pd.DataFrame, held: Positions, durations: Mapping[str, float], key: str
) -> dict[str, Any]:
    """Return what the close itself knows, for the cells that the file leaves empty."""
    ids, home = rows[ASSET_ID], held["currency"] == ""
    struck_at = np.where(held.of(AssetClass.EQUITY_OPTION), held["strike"], 1.0)
    approach = np.where(held["look_through"] == "", "4", "1")
    return {
        "legal_name": rows["issuer"],
        "look_through_approach": np.where(rows["linked"], "", approach),
        "maturity_date": np.where(held["redemption"] == Redemption.PERPETUAL, _PERPETUAL, ""),
        # An id that several files have is told apart by the file's name.
        "modified_duration": (ids + f" of {key}").map(durations).fillna(ids.map(durations)),
        "contract_notional": (rows["nominal"] * struck_at).where(home),
        "contract_currency": rows["currency"].where(home, ""),
        "buyer_seller": pd.Series(held["side"]).map(_SIDES).fillna(""),
    }


def _internal_funds(sources: Sources, held: Positions, *, linked: bool) -> dict[str, Any]:
    """Return the split by with-profit fund, which a company that has one must report."""
    if not (funds := [sources.text("fund", name) for name in sources.company.fund or {}]):
        return {"portfolio_type": _NO_SPLIT}
    if linked:
        return {"portfolio_type": _LIFE}
    names = np.array(["", *funds])[held["holder"]]
    return {"portfolio_type": np.where(names == "", _LIFE, _INTERNAL_FUND), "fund_number": names}


def _detail(
    sources: Sources,
    reader: DetailReader,
    detail: Detail,
    rows: pd.DataFrame,
    listed: Bools,
    default: Any,
) -> "pd.Series[Any]":
    """Return a column's values, which are empty in the rows to which it does not apply."""
    name, day, derivative = detail.name, sources.results.valuation_date, rows["derivative"]
    places = [place_of(detail, sources.entry_point, day, derivative=each) for each in (False, True)]
    applies = listed & cic.is_of(rows["cic"], detail.applies)
    if detail.asset or detail.derivative:
        applies &= np.where(derivative, bool(places[1]), bool(places[0]))
    if detail.form is Form.NUMBER:
        values = pd.Series(reader.table[name])
        values = (values if default is None else values.fillna(default)).where(applies)
        empty = values.isna()
    else:
        values = reader.words(name).where(applies, "")
        if detail.form is Form.OPTION:
            for place, own in zip(places, (~derivative, derivative), strict=True):
                if place:
                    options = place[0].cells["", place[1]].options
                    values = values.mask(own, reader.options(name, values.where(own, ""), options))
        else:
            values = _in_form(reader, detail, values, day.year)
        if default is not None:
            values = values.mask(applies & (values == ""), default)
        empty = values == ""
    reader.need(applies & empty & cic.is_of(rows["cic"], detail.needed), name, detail.meaning)
    return values


def _in_form(
    reader: DetailReader, detail: Detail, words: "pd.Series[str]", year: int
) -> "pd.Series[str]":
    name, table = detail.name, reader.table
    if detail.form is Form.LEI:
        fault = _quoting(lambda word: "" if word.lower() == NO_LEI else lei_fault(word))
        return reader.checked(name, words.str.upper(), fault)
    if detail.form is Form.ISIN:
        return reader.checked(name, words.str.upper(), _quoting(isin_fault))
    if detail.form is Form.OTHER_CODE:
        return reader.checked(name, reader.text(name, words), _quoting(_other_code_fault))
    if detail.form is Form.DATE and (words != "").any():
        cells = {name: pa.array(words.where(words != ""), pa.string())}
        dates = replace(table, raw=replace(table.raw, cells=cells))  # it shares the faults
        days = read_dates(dates, name, year + _LONGEST_YEARS - 1)
        return words.mask(~np.isnat(days), pd.Series(days.astype(str), dtype="str"))
    return reader.text(name, words)


def _identified(reader: DetailReader, rows: pd.DataFrame, listed: Bools) -> "pd.Series[str]":
    """Return each row's code. Cash, short deposits and loans to persons share theirs."""
    pooled = cic.is_of(rows["cic"], kinds.POOLED)
    currency = rows["currency"].where(cic.is_of(rows["cic"], "7."), "")
    # A code has one price, so each fund's pool needs a code of its own.
    owner = rows["fund_number"].mask(rows["linked"], "unit-linked")
    shared = (rows["cic"] + " " + rows["legal_name"] + " " + currency + " " + owner).map(tidy)
    own = reader.text(ASSET_ID, rows[ASSET_ID].where(listed, "")).mask(pooled, shared)
    codes = rows["other_code"].mask(rows["isin"] != "", "ISIN/" + rows["isin"])
    has_listing = ~cic.is_of(rows["cic"], listing=f"{cic.NOT_LISTED}|[?][?]")
    securities = cic.is_of(rows["cic"], "[1-6].", "[?][?]") & ("isin" not in reader.table.raw.cells)
    meaning = "Of what is listed; or other_code"
    reader.need(listed & (has_listing | securities) & (codes == ""), "isin", meaning)
    return codes.mask(codes == "", "CAU/INST/" + own)


def _cross_checks(
    sources: Sources, reader: DetailReader, rows: pd.DataFrame, held: Positions, listed: Bools
) -> None:
    table, rated, agency = reader.table, rows["external_rating"] != "", rows["rating_agency"] != ""
    reader.need(rated & ~agency, "rating_agency", "Beside a rating")
    reader.need(agency & ~rated, "external_rating", "Beside an agency")
    unrated = (rated & (rows["credit_quality"] == UNRATED)).to_numpy()
    table.flag(unrated, "external_rating", "contradicts credit_quality, which is unrated")
    is_fund = rows["portfolio_type"].isin([_RING_FENCED, _INTERNAL_FUND])
    reader.need(is_fund & (rows["fund_number"] == ""), "fund_number", "Of an internal fund")
    ring_fenced = (rows["portfolio_type"] == _RING_FENCED).to_numpy()
    table.flag(
        ring_fenced, "portfolio_type", "is a ring-fenced fund, which Lidstone does not cover"
    )
    at_par = listed & cic.is_of(rows["cic"], kinds.AT_PAR) & ~held.of(AssetClass.CASH)
    reader.need(at_par & rows["nominal"].isna(), "nominal", "The par amount")
    excessive = (rows["accrued_interest"] > rows["market_value"].abs()).to_numpy()
    table.flag(
        excessive, "accrued_interest", "is more than the market_value, of which it is a part"
    )
    if not table.faults:
        ends = rows["maturity_date"].replace({"": "NaT", _PERPETUAL: "NaT"}).tolist()
        years = years_between(sources.results.valuation_date, np.array(ends, "datetime64[D]"))
        if (apart := np.abs(years - held["maturity_years"]) > _MOST_YEARS_APART).any():
            sources.notes.append(
                f"In {table.raw.file.name}, maturity_date is filed but maturity_years was valued. "
                f"They differ in {apart.sum():,} rows, first in row {rows['row'][apart].iloc[0]}."
            )


def check_shared_codes(sources: Sources, rows: pd.DataFrame) -> None:
    """Log a fault where rows with one code disagree on what the asset is, or on its price."""
    shared = rows[rows["code"].duplicated(keep=False) & ~cic.is_of(rows["cic"], cic.TO_PERSONS)]
    units = (
        shared["quantity"].fillna(shared["nominal"]).mask(cic.is_of(shared["cic"], kinds.POOLED))
    )
    price = (shared["market_value"] / units).mask(shared["derivative"])
    first = shared.assign(price=price).groupby("code").transform("first")
    differs = {column: shared[column] != first[column] for column in _OF_ONE_ASSET}
    differs["market_value"] = (price / first["price"] - 1).abs() > _PRICE_TOLERANCE
    for column, which in differs.items():
        what = "price" if column == "market_value" else column
        faults = [
            AssetFault(
                row["file"],
                f"has the code {row['code']} of {other['file']}, row {other['row']}, but "
                f"another {what}",
                int(row["row"]),
                row[ASSET_ID],
                column,
            )
            for row, other in zip(
                *(t[which].to_dict("records") for t in (shared, first)), strict=True
            )
        ]
        sources.log.add(*alike(faults))
