"""The asset file, and its section of close.toml."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from ..core.currencies import Currency
from ..core.schema import (
    LARGEST_AMOUNT,
    Column,
    FilePath,
    Growth,
    Kind,
    Settings,
    Unit,
    amount_column,
    as_list,
    setting,
)
from . import terms
from .credit import EQUITY_TYPES, ISSUER_KINDS, QUALITIES
from .market_risks import MarketRisk
from .positions import ASSET_ID, AssetClass, Positions

SHAREHOLDERS = "shareholders"
SUPPLIED_STRESSES = tuple(risk.value for risk in MarketRisk if risk.may_be_supplied)
COUPONS_PER_YEAR = (1, 2, 4, 12)
CASH_FLOW_COLUMNS = (
    Column(ASSET_ID, Kind.TEXT, "Of an external asset"),
    Column("years", Kind.NUMBER, "Time to the payment", Unit.YEARS, low=0.001, high=100),
    amount_column("amount", "In the close's currency"),
)


class AssetSettings(Settings):
    file: Annotated[list[FilePath], BeforeValidator(as_list), Field(min_length=1)] = setting(
        "The asset file, a row for each position; or several"
    )
    cash_flows: FilePath | None = setting("The payments of external assets", default=None)
    curves: dict[Currency, FilePath] = setting(
        "Tables of zero-coupon rates by foreign currency, in place of EIOPA's workbook", default={}
    )
    inflation: FilePath | Growth | None = setting(
        "Yearly rise of prices for inflation-linked bonds; or a table of maturity and rate",
        Unit.RATE,
        default=None,
    )
    control_totals: dict[Literal["rows", "market_value"], float] | None = setting(
        "The source system's number of rows and total, to reconcile with", default=None
    )


def _where_needed(
    name: str, meaning: str, unit: Unit, low: float, high: float, usual: float | None = None
) -> Column:
    """Only some positions have it; the others leave it empty."""
    return Column(
        name, Kind.NUMBER, meaning, unit, low, high, default=np.nan, blank=np.nan, usual=usual
    )


def _amount(name: str, meaning: str, low: float = 0) -> Column:
    return _where_needed(name, meaning, Unit.AMOUNT, low, LARGEST_AMOUNT)


def _names(members: type[IntEnum]) -> tuple[str, ...]:
    return tuple(each.name.lower() for each in members)


def _choice(name: str, meaning: str, choices: tuple[str, ...]) -> Column:
    """An empty cell is none of the choices, and is read as their number."""
    return Column(
        name, Kind.CHOICE, meaning, choices=choices, default=len(choices), blank=len(choices)
    )


def _first_unless(name: str, meaning: str, choices: tuple[str, ...]) -> Column:
    """An empty cell is the first choice."""
    return Column(name, Kind.CHOICE, meaning, choices=choices, default=choices[0], blank=0)


def _text(name: str, meaning: str) -> Column:
    return Column(name, Kind.TEXT, meaning, default="", blank=0)


_TERMS = (
    _amount("nominal", "Still owed on a debt, or what a derivative refers to", low=0.01),
    _where_needed(
        "coupon", "Yearly; the fixed rate of a swap or swaption", Unit.RATE, -0.05, 0.25, 0.12
    ),
    _first_unless(
        "coupons_per_year",
        "Of a debt, and of both legs of a swap",
        tuple(map(str, COUPONS_PER_YEAR)),
    ),
    _where_needed("maturity_years", "From today; an option's expiry", Unit.YEARS, 0.001, 100),
    _text("maturity_date", "In place of maturity_years"),
    _first_unless("rate_type", "Of a debt", _names(terms.RateType)),
    _where_needed("margin", "Added to a floating rate", Unit.RATE, -0.1, 0.25, 0.12),
    _where_needed(
        "fixing", "A floating leg's whole rate in the running period", Unit.RATE, -0.1, 0.5, 0.15
    ),
    _first_unless("redemption", "How the nominal is repaid", _names(terms.Redemption)),
    _text("call_date", "On which the issuer may repay at par"),
    _choice("priced_to", "The date to which a callable bond is taken", _names(terms.PricedTo)),
    _choice("side", "Of a swap's fixed rate, or of a forward or an option", _names(terms.Side)),
    _choice("option_type", "Of an equity option or a swaption", _names(terms.OptionType)),
    _where_needed("strike", "Of an equity option, over today's index", Unit.NUMBER, 0.01, 10),
    _where_needed("swap_years", "Whole years of a swaption's swap", Unit.YEARS, 1, 50),
    _text("look_through", "The file of an investment fund's holdings"),
)
_CREDIT = (
    _text("issuer", "The group, counterparty or building"),
    _choice("issuer_kind", "Of a debt; a government only in its own currency", ISSUER_KINDS),
    _text("credit_quality", "A step from 0 to 6, unrated, or ratings such as AA-/A1"),
    _where_needed("solvency_ratio", "Of an unrated insurer", Unit.RATE, 0, 20),
    _choice("equity_type", "Of a share, or of an option's index", EQUITY_TYPES),
    _choice("securitisation_type", "Of a securitisation", _names(terms.SecuritisationType)),
    _choice("defaulted", "Whether a loan is in default or forborne", ("no", "yes")),
    _amount("property_value", "Of a mortgage's home, after prior claims"),
    _amount("guarantee", "Of a mortgage, by an EEA government"),
    _amount("collateral", "Held for a derivative or a debt"),
    _where_needed("collateral_factor", "F, if not the usual one", Unit.RATE, 0, 1),
    _first_unless("hedge", "Whether a derivative meets Art. 209 and 210", _names(terms.Hedge)),
    _first_unless("margining", "How a derivative is secured", _names(terms.Margining)),
    _text("netting_set", "Names the derivatives under one netting agreement"),
)


def asset_columns(funds: Sequence[str] = ()) -> tuple[Column, ...]:
    return (
        Column(
            "holder",
            Kind.CHOICE,
            "A with-profit fund's name, or the shareholders",
            choices=(SHAREHOLDERS, *funds),
        ),
        Column("class", Kind.CHOICE, "Kind of asset", choices=_names(AssetClass)),
        amount_column(
            "market_value", "With accrued interest, in the close's currency", low=-LARGEST_AMOUNT
        ),
        Column(
            "currency",
            Kind.TEXT,
            "Its code, if not the close's",
            Unit.CURRENCY,
            default="",
            blank=0,
        ),
        _amount("book_value", "In a with-profit fund", low=-LARGEST_AMOUNT),
        _where_needed(
            "income_yield", "Dividend or rent; also of an option's index", Unit.RATE, 0, 0.25, 0.12
        ),
        _where_needed(
            "depreciation_years", "Left for a fund's property; 0 for none", Unit.YEARS, 0, 100
        ),
        _text("cic", "Such as DE21; it parts listed from unlisted shares, and a filing needs it"),
        *_TERMS,
        *_CREDIT,
        *(
            _where_needed(
                f"value_{stress}",
                "Of a derivative or an external asset, in that stress",
                Unit.AMOUNT,
                -LARGEST_AMOUNT,
                LARGEST_AMOUNT,
            )
            for stress in SUPPLIED_STRESSES
        ),
    )


def positions_from(given: Mapping[str, Any]) -> Positions:
    """Returns the shareholders' positions with these columns. All their other cells are empty."""
    empty = {column.name: _empty_cell(column) for column in asset_columns()}
    del empty["maturity_date"], empty["call_date"]
    empty |= {ASSET_ID: "", "origin": "", "source": "", "row": 0, "in_investment_fund": False}
    empty |= {"credit_quality": len(QUALITIES), "ratings": 0, "coupons_per_year": 1}
    empty |= {"call_years": np.nan, "cash_flows": None, "listed": False}
    columns, size = {}, np.size(given["market_value"])
    for name, cell in empty.items():
        kind = type(cell) if isinstance(cell, int | float) else object
        columns[name] = np.array(np.broadcast_to(given.get(name, np.array(cell)), size), kind)
    return Positions(columns)


def _empty_cell(column: Column) -> float | str | None:
    if column.kind is Kind.TEXT:
        return ""
    return int(column.blank or 0) if column.kind is Kind.CHOICE else np.nan
