"""Purchases and sales at market prices."""

import numpy as np

from ..core.arrays import Bools, Floats
from ..market.curves.curve import Curve
from .columns import positions_from
from .credit import ISSUER_KINDS
from .positions import DEBTS, AssetClass, Positions

_AMOUNTS = ("market_value", "nominal", "book_value", "property_value", "guarantee", "collateral")
_GOVERNMENT = ISSUER_KINDS.index("eea_government")


def tradable(held: Positions) -> Bools:
    """Return the positions of which any part can be bought or sold."""
    kinds = held.shares | held.of(*DEBTS, AssetClass.PROPERTY, AssetClass.CASH)
    return np.asarray(kinds & held.from_file & (held.market_value > 0))


def resized(held: Positions, factors: Floats) -> Positions:
    """Return so many times each position, without those that are sold whole."""
    return held.with_columns(**{name: held[name] * factors for name in _AMOUNTS}).take(factors > 0)


def with_new_bond(
    held: Positions, amount: float, years: int, curve: Curve, holder: int, name: str
) -> Positions:
    """Return the positions with a government bond that is bought at par, for an amount above 0."""
    if amount <= 0:
        return held
    discount = curve.discount(np.arange(1, min(years, int(curve.last_maturity)) + 1))
    bond = {
        "class": AssetClass.BOND,
        **dict.fromkeys(("nominal", "book_value"), amount),
        "coupon": (1 - discount[-1]) / discount.sum(),
        "maturity_years": len(discount),
        "issuer_kind": _GOVERNMENT,
        "credit_quality": 0,
    }
    return _with(held, amount, holder, name, bond)


def with_overdraft(held: Positions, amount: float, name: str) -> Positions:
    """Return the positions with a debt of the shareholders to their bank."""
    return _with(held, -amount, 0, name, {"class": AssetClass.CASH, "credit_quality": 0})


def with_cash(held: Positions, amount: float) -> Positions:
    """Return the positions with so much more in the shareholders' largest bank account."""
    accounts = held.of(AssetClass.CASH) & (held["holder"] == 0) & ~held["in_investment_fund"]
    if not accounts.any():
        return with_overdraft(held, -amount, "cash of the period") if amount else held
    values = held.market_value.copy()
    values[np.where(accounts, values, -np.inf).argmax()] += amount
    return held.with_columns(market_value=values)


def _with(
    held: Positions, value: float, holder: int, name: str, terms: dict[str, float]
) -> Positions:
    names = dict.fromkeys(("asset_id", "origin", "issuer"), name)
    new = positions_from({"market_value": [value], "holder": holder, **names, **terms})
    return Positions.joined([held, new])
