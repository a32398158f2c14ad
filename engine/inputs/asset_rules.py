"""What each class of asset needs, across the columns of its row."""

from collections.abc import Iterator

import numpy as np

from ..assets import credit
from ..assets.columns import SUPPLIED_STRESSES
from ..assets.positions import FUND_CLASSES, AssetClass, Positions
from ..core.arrays import Bools

Rule = tuple[Bools, str, str]  # the rows that break it, the column, the cause

# A price outside these, per unit of nominal, is most likely a matter of units.
_LOWEST_PRICE, _HIGHEST_PRICE = 0.011, 5
_NAMELESS = (
    AssetClass.PROPERTY,
    AssetClass.RECEIVABLE,
    AssetClass.OVERDUE_RECEIVABLE,
    AssetClass.OTHER_RECEIVABLE,
    AssetClass.OTHER,
)


def position_rules(assets: Positions) -> Iterator[Rule]:
    in_fund, value = assets["holder"] > 0, assets.market_value
    cash, bond, equity, building = map(assets.of, FUND_CLASSES)
    needs = {
        "book_value": (in_fund, "a fund's assets"),
        **dict.fromkeys(("nominal", "coupon", "maturity_years"), (bond, "a bond")),
        "income_yield": (in_fund & (equity | building), "a fund's equity and property"),
        "depreciation_years": (in_fund & building, "a fund's property"),
    }
    for column, (which, what) in needs.items():
        yield which & np.isnan(assets[column]), column, f"is needed for {what}"
    yield (
        in_fund & ~assets.of(*FUND_CLASSES),
        "class",
        "a fund holds only cash, bonds, equity and property",
    )
    for column in ("market_value", "book_value"):
        yield (assets[column] < 0) & ~assets.derivatives & ~cash, column, "is below 0"
    differs = np.abs(assets["book_value"] - value) > 0
    yield cash & in_fund & differs, "book_value", "must equal the market value of cash"
    yield building & (assets["depreciation_years"] % 1 > 0), "depreciation_years", "is not whole"
    price = value / assets["nominal"]
    yield (
        bond & (value >= 0) & ((price < _LOWEST_PRICE) | (price > _HIGHEST_PRICE)),
        "market_value",
        f"is not between {_LOWEST_PRICE} and {_HIGHEST_PRICE} times the nominal",
    )


def capital_rules(assets: Positions) -> Iterator[Rule]:
    dated, supplied = assets.dated, assets.supplied
    exempt = assets["issuer_kind"] == credit.EEA_GOVERNMENT
    overdraft = assets.of(AssetClass.CASH) & (assets.market_value < 0)
    named = ~exempt & ~overdraft & ~assets.of(*_NAMELESS)
    why = "is needed for the capital of this class"
    yield named & (assets["issuer"] == ""), "issuer", why
    yield (
        named & (assets["credit_quality"] == len(credit.QUALITIES)),
        "credit_quality",
        f"{why}; it may be 'unrated'",
    )
    yield dated & (assets["issuer_kind"] == len(credit.ISSUER_KINDS)), "issuer_kind", why
    yield exempt & ~dated & ~supplied, "issuer_kind", "applies to bonds and external assets only"
    moves = supplied & (np.abs(assets["value_equity"] - assets.market_value) > 0)
    untyped = assets["equity_type"] == len(credit.EQUITY_TYPES)
    yield (assets.of(AssetClass.EQUITY) | moves) & untyped, "equity_type", why
    by_ratio = (assets["issuer_kind"] == credit.INSURER) & ~np.isnan(credit.solvency_ratios(assets))
    yield (
        ~np.isnan(assets["solvency_ratio"]) & ~by_ratio,
        "solvency_ratio",
        "has an effect only where issuer_kind is insurer and credit_quality is unrated",
    )
    yield from _netting_rules(assets)
    for stress in SUPPLIED_STRESSES:
        given = ~np.isnan(assets[f"value_{stress}"])
        needed = supplied & ((assets["currency"] != "") | (not stress.startswith("currency")))
        yield (
            needed & ~given,
            f"value_{stress}",
            "is missing: Lidstone does not value derivatives or external assets, so each stress "
            "needs a value, even an unchanged one",
        )
        yield given & ~needed, f"value_{stress}", "would have no effect on this position"


def _netting_rules(assets: Positions) -> Iterator[Rule]:
    rows, firsts = np.flatnonzero(assets["netting_set"] != ""), dict[tuple[str, ...], int]()
    first = np.arange(len(assets))
    for row in rows:
        key = tuple(credit.single_name(assets[name][row]) for name in ("issuer", "netting_set"))
        first[row] = firsts.setdefault(key, int(row))
    for column in ("margining", "collateral_factor"):
        terms = np.nan_to_num(assets[column], nan=-1)
        yield terms != terms[first], column, "differs from that of its netting set's first row"
