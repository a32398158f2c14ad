"""The asset file, and its section of close.toml."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from ..core.schema import (
    LARGEST_AMOUNT,
    Column,
    FilePath,
    Kind,
    Settings,
    Unit,
    amount_column,
    as_list,
    setting,
)
from .credit import EQUITY_TYPES, ISSUER_KINDS, QUALITIES
from .market_risks import MarketRisk
from .positions import ASSET_ID, AssetClass, Hedge, Margining, Positions

SHAREHOLDERS = "shareholders"
SUPPLIED_STRESSES = tuple(risk.value for risk in MarketRisk if risk.may_be_supplied)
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


def _choice(name: str, meaning: str, choices: tuple[str, ...]) -> Column:
    return Column(
        name, Kind.CHOICE, meaning, choices=choices, default=len(choices), blank=len(choices)
    )


def _member(name: str, meaning: str, members: type[IntEnum]) -> Column:
    """An empty cell is the first member."""
    choices = tuple(each.name.lower() for each in members)
    return Column(name, Kind.CHOICE, meaning, choices=choices, default=choices[0], blank=0)


def _text(name: str, meaning: str) -> Column:
    return Column(name, Kind.TEXT, meaning, default="", blank=0)


def asset_columns(funds: Sequence[str] = ()) -> tuple[Column, ...]:
    classes = tuple(each.name.lower() for each in AssetClass)
    return (
        Column(
            "holder",
            Kind.CHOICE,
            "A fund's name, or the shareholders",
            choices=(SHAREHOLDERS, *funds),
        ),
        Column("class", Kind.CHOICE, "Kind of asset", choices=classes),
        amount_column(
            "market_value", "With accrued interest, in the close's currency", low=-LARGEST_AMOUNT
        ),
        _where_needed("book_value", "In a fund", Unit.AMOUNT, -LARGEST_AMOUNT, LARGEST_AMOUNT),
        _where_needed(
            "nominal", "Of a bond, in the close's currency", Unit.AMOUNT, 0.01, LARGEST_AMOUNT
        ),
        _where_needed("coupon", "Of a bond, yearly", Unit.RATE, 0, 0.25, 0.12),
        _where_needed("maturity_years", "Of a bond, from today", Unit.YEARS, 0.001, 100),
        _where_needed("income_yield", "Dividend or rent, in a fund", Unit.RATE, 0, 0.25, 0.12),
        _where_needed(
            "depreciation_years", "Left for a fund's property; 0 for none", Unit.YEARS, 0, 100
        ),
        Column(
            "currency",
            Kind.TEXT,
            "Its code, if not the close's",
            Unit.CURRENCY,
            default="",
            blank=0,
        ),
        Column("issuer", Kind.TEXT, "The group, bank or building", default="", blank=0),
        _choice("issuer_kind", "Of a bond; a government only in its own currency", ISSUER_KINDS),
        _text("credit_quality", "A step from 0 to 6, unrated, or ratings such as AA-/A1"),
        _where_needed("solvency_ratio", "Of an unrated insurer", Unit.RATE, 0, 20),
        _choice("equity_type", "Of a share", EQUITY_TYPES),
        _member("hedge", "Whether a derivative meets Art. 209 and 210", Hedge),
        _member("margining", "How a derivative is secured", Margining),
        _text("netting_set", "Names the derivatives under one netting agreement"),
        _where_needed("collateral", "Held for the position", Unit.AMOUNT, 0, LARGEST_AMOUNT),
        _where_needed("collateral_factor", "F, if not the usual one", Unit.RATE, 0, 1),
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
    empty |= {ASSET_ID: "", "credit_quality": len(QUALITIES), "ratings": 0, "origin": ""}
    empty |= {"cash_flows": None}
    columns, size = {}, np.size(given["market_value"])
    for name, cell in empty.items():
        kind = type(cell) if isinstance(cell, int | float) else object
        columns[name] = np.array(np.broadcast_to(given.get(name, np.array(cell)), size), kind)
    return Positions(columns)


def _empty_cell(column: Column) -> float | str | None:
    if column.kind is Kind.TEXT:
        return ""
    return int(column.blank or 0) if column.kind is Kind.CHOICE else np.nan
