"""The example's other instruments. They take the place of a part of each holder's plain bonds."""

from typing import Any

import numpy as np
import pandas as pd

from ..assets.columns import SHAREHOLDERS, asset_columns, positions_from
from ..assets.pricing import HOME, Pricing
from ..market.curves.curve import Curve
from .assets import Mix, synthetic_assets
from .market import euro_curve
from .part import Part

INFLATION = 0.021
_DOLLAR_OVER_EURO = 0.012
_SETTINGS = f"""inflation = {INFLATION}
curves.USD = "curve_usd.csv"  # synthetic; EIOPA's workbook would bring every currency's
"""
_STATE = {"issuer": "A member state", "issuer_kind": "eea_government", "credit_quality": "AA"}
_HOUSE_BANK = "Savings bank"  # one large name, above its threshold for concentration
_DEALER = {"issuer": "Dealer", "credit_quality": "A+/A1", "margining": "bilateral"}

# Each kind has its share of the bonds' book value, its spread, its longest term, and its terms.
Kind = tuple[float, float, float, dict[str, Any]]
EVERYWHERE: list[Kind] = [
    (
        0.04,
        0.007,
        7,
        {"rate_type": "floating", "margin": 0.007, "fixing": 0.032, "coupons_per_year": 4},
    ),
    (0.03, 0.002, 20, {"rate_type": "inflation", "coupon": 0.01, **_STATE}),
    (0.02, 0.002, 25, {"coupon": 0.033, "issuer_kind": "regional_government", "issuer": "Region"}),
    (
        0.02,
        0.014,
        25,
        {
            "class": "loan",
            "coupon": 0.045,
            "redemption": "linear",
            "issuer": "Project",
            "issuer_kind": "infrastructure_project",
            "credit_quality": "BBB",
        },
    ),
    (0.02, 0.016, 10, {"class": "loan", "coupon": 0.044, "credit_quality": "unrated"}),
]
SHAREHOLDERS_ONLY: list[Kind] = [
    (0.03, 0.008, 12, {"coupon": 0.047, "coupons_per_year": 2, "currency": "USD"}),
    (0.01, 0.002, 28, {"coupon": 0.0, **_STATE}),
    (0.005, 0.02, np.nan, {"coupon": 0.05, "redemption": "perpetual", "credit_quality": "BBB-"}),
    (0.005, 0.006, 12, {"coupon": 0.005, "call_date": "2029-06-30", "priced_to": "maturity"}),
    (
        0.04,
        0.012,
        6,
        {
            "coupon": 0.04,
            "issuer_kind": "bank",
            "issuer": _HOUSE_BANK,
            "credit_quality": "unrated",
        },
    ),
    (
        0.005,
        0.015,
        10,
        {
            "coupon": 0.043,
            "issuer_kind": "insurer",
            "issuer": "Insurer",
            "credit_quality": "unrated",
            "solvency_ratio": 1.9,
        },
    ),
    (
        0.01,
        0.001,
        1,
        {"class": "deposit", "coupon": 0.027, "issuer_kind": "bank", "issuer": "Bank"},
    ),
    (
        0.01,
        0.009,
        5,
        {
            "class": "securitisation",
            "rate_type": "floating",
            "margin": 0.009,
            "fixing": 0.034,
            "coupons_per_year": 4,
            "securitisation_type": "senior_sts",
            "issuer": "Trust",
            "credit_quality": "AAA/Aaa",
        },
    ),
]
MORTGAGE = {"class": "mortgage", "coupon": 0.037, "redemption": "annuity", "coupons_per_year": 12}
_MORTGAGE_SHARE, _FUND_SHARE, _ROWS_OF_A_KIND = 0.06, 0.05, 3


def curves() -> dict[str, Curve]:
    table = euro_curve()
    euro = Curve(table["maturity"].to_numpy(float), table["rate"].to_numpy())
    return {HOME: euro, "USD": euro.shifted(_DOLLAR_OVER_EURO)}


def with_instruments(assets: pd.DataFrame, random: np.random.Generator) -> Part:
    """Return the rest of the section [assets], its tables, and all of the assets."""
    parts = []
    for holder, held in assets.groupby("holder", sort=False):
        bonds = held["class"] == "bond"
        book, kinds = held["book_value"][bonds].sum(), EVERYWHERE
        kinds = [*kinds, *SHAREHOLDERS_ONLY] if holder == SHAREHOLDERS else kinds
        others = pd.concat(
            [
                *(debts(kind, book, _ROWS_OF_A_KIND, random) for kind in kinds),
                mortgages(_MORTGAGE_SHARE * book, random),
                _investment_fund(_FUND_SHARE * book),
                derivatives(held, book, in_dollars=holder == SHAREHOLDERS),
            ],
            ignore_index=True,
        )
        ids = [f"{str(holder)[0].upper()}X{number:04}" for number in others.index + 1]
        kept, amounts = held.copy(), ["market_value", "book_value", "nominal"]
        kept.loc[bonds, amounts] = (
            held.loc[bonds, amounts] * (1 - others["book_value"].sum() / book)
        ).round(2)
        parts += [kept, others.assign(asset_id=ids, holder=holder)]
    holdings = synthetic_assets("fund", 1e8, Mix(0.02, 0.88, 0.08, 0.02), 60, random)
    dollar = euro_curve().assign(rate=lambda table: (table["rate"] + _DOLLAR_OVER_EURO).round(5))
    tables = {
        "fund_holdings.csv": holdings.drop(columns=["holder", "book_value"]),
        "curve_usd.csv": dollar,
    }
    whole = pd.concat(parts, ignore_index=True)
    return Part(
        _SETTINGS, tables, whole.astype({"coupons_per_year": "Int64", "swap_years": "Int64"})
    )


def debts(kind: Kind, book: float, count: int, random: np.random.Generator) -> pd.DataFrame:
    """Return `count` debts of one kind, which take its share of this book value."""
    share, spread, longest, terms = kind
    terms = {
        "class": "bond",
        "issuer": "Company",
        "issuer_kind": "corporate",
        "credit_quality": "A/A2/BBB+",
    } | terms
    rows = pd.DataFrame(terms, index=range(count))
    if terms["issuer"] not in (_STATE["issuer"], _HOUSE_BANK):
        rows["issuer"] += [f" {number}" for number in random.integers(121, 400, count)]
    rows["maturity_years"] = (longest * random.uniform(0.5, 1, count)).round(2)
    weights = random.uniform(0.5, 1.5, count)
    rows["book_value"] = (share * book * weights / weights.sum()).round(2)
    # Most were bought at par. Those with hardly a coupon were bought at about today's price.
    is_discounted = terms.get("coupon", 1) < 0.01
    price = market_values(rows.assign(nominal=1.0), spread)
    rows["nominal"] = (rows["book_value"] / (price if is_discounted else 1)).round(2)
    return rows.assign(market_value=(rows["nominal"] * price).round(2))


def mortgages(book: float, random: np.random.Generator) -> pd.DataFrame:
    count = int(np.clip(book / 250_000, 2, 200))
    rows = debts((1, 0.009, 30, MORTGAGE), min(book, 400_000 * count), count, random)
    homes = (rows["nominal"] / random.uniform(0.45, 0.85, count)).round(-2)
    return rows.drop(columns=["issuer", "issuer_kind", "credit_quality"]).assign(
        property_value=homes
    )


def _investment_fund(book: float) -> pd.DataFrame:
    amounts = {"book_value": round(book, 2), "market_value": round(1.04 * book, 2)}
    return pd.DataFrame(
        [{"class": "investment_fund", "look_through": "fund_holdings.csv"} | amounts]
    )


def derivatives(held: pd.DataFrame, book: float, *, in_dollars: bool) -> pd.DataFrame:
    """Return a receiver swap, a receiver swaption, a put, and perhaps a sale of dollars."""
    shares = held["market_value"][held["equity_type"] == "type_1"].sum()
    # Each has the figure that its market value implies: see the instruments.
    terms: list[tuple[float, dict[str, Any]]] = [
        (
            0.0,
            {
                "class": "swap",
                "nominal": 0.04 * book,
                "coupon": 0.031,
                "maturity_years": 20,
                "side": "receive",
                "margining": "cleared",
            },
        ),
        (
            0.007,
            {
                "class": "swaption",
                "nominal": 0.05 * book,
                "coupon": 0.02,
                "maturity_years": 5,
                "swap_years": 10,
                "option_type": "receiver",
            },
        ),
        (
            0.2,
            {
                "class": "equity_option",
                "nominal": max(0.2 * shares, 100),
                "strike": 0.85,
                "maturity_years": 1.5,
                "option_type": "put",
                "equity_type": "type_1",
            },
        ),
    ]
    if in_dollars:
        forward = {"class": "fx_forward", "nominal": 0.03 * book, "currency": "USD", "side": "sell"}
        terms.append((0.995, forward | {"maturity_years": 0.25, "hedge": "rolled"}))
    rows = pd.DataFrame([_DEALER | {"side": "buy"} | each for _, each in terms])
    rows["nominal"] = rows["nominal"].round(2)
    rows["netting_set"] = np.where(rows["margining"] == "bilateral", "Master agreement", "")
    value = market_values(rows, np.array([figure for figure, _ in terms])).round(2)
    return rows.assign(market_value=value, book_value=value.where(rows["option_type"].notna(), 0))


def market_values(rows: pd.DataFrame, implied: Any) -> pd.Series:
    """Return the values of rows of the asset file, at these spreads or other implied figures."""
    given: dict[str, Any] = {"market_value": np.zeros(len(rows))}
    for column in (each for each in asset_columns() if each.name in rows):
        cells = rows[column.name]
        if column.name == "coupons_per_year":
            given[column.name] = cells.fillna(1)
        elif column.choices:
            places = {word: place for place, word in enumerate(column.choices)}
            given[column.name] = cells.map(places).fillna(column.blank or 0)
        elif column.name != "credit_quality":
            given[column.name] = cells.fillna("") if column.name == "currency" else cells
    perpetual = rows["maturity_years"].isna()
    given["maturity_years"] = rows["maturity_years"].mask(perpetual, 150)
    values, figures = np.zeros(len(rows)), np.broadcast_to(implied, len(rows))
    for group in Pricing(positions_from(given), curves(), Curve.flat(INFLATION)).groups:
        values[group.rows] = group.instrument.value(group.held, group.today, figures[group.rows])
    return pd.Series(values, rows.index)
