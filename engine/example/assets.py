"""Synthetic investments for the example."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .market import euro_curve


class Mix(NamedTuple):
    """Shares of the book value."""

    cash: float
    bonds: float
    equity: float
    property: float


def synthetic_assets(
    holder: str, book_value: float, mix: Mix, count: int, random: np.random.Generator
) -> pd.DataFrame:
    counts = np.maximum((count * np.array([0.02, 0.75, 0.18, 0.05])).round().astype(int), 1)
    parts = []
    for name, share, size in zip(("cash", "bond", "equity", "property"), mix, counts, strict=True):
        book = random.lognormal(0, 0.7, size)
        part = pd.DataFrame(
            {"class": name, "book_value": (book * share * book_value / book.sum()).round(2)}
        )
        if name == "bond":
            part = _bonds(part, random)
        elif name != "cash":
            part["market_value"] = part["book_value"] * (1 + random.gamma(2, 0.2, size))
            part["income_yield"] = random.uniform(0.02, 0.04, size).round(4)
        if name == "property":
            part["depreciation_years"] = random.integers(15, 50, size)
        parts.append(part.assign(**_issuers(name, size, random)))
    assets = pd.concat(parts, ignore_index=True)
    assets.insert(
        1, "market_value", assets.pop("market_value").fillna(assets["book_value"]).round(2)
    )
    assets.insert(0, "holder", holder)
    assets.insert(0, "asset_id", [f"{holder[0].upper()}{number:05}" for number in assets.index + 1])
    return assets


def _bonds(bonds: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Bought at par over the years, and priced on today's curve with a spread."""
    size, curve = len(bonds), euro_curve()
    maturity = random.triangular(0.3, 6, 28, size).round(2)
    coupon, spread = (
        random.normal(0.034, 0.007, size).clip(0.005).round(4),
        random.gamma(2, 0.002, size),
    )
    times = maturity[:, None] - np.arange(30)
    flows = (times > 0) * (coupon[:, None] + (np.arange(30) == 0))
    rates = np.interp(times, curve["maturity"], curve["rate"]) + spread[:, None]
    price = (flows * (1 + rates) ** -times).sum(axis=1)
    book = bonds["book_value"]
    return bonds.assign(
        market_value=book * price, nominal=book, coupon=coupon, maturity_years=maturity
    )


def _issuers(asset_class: str, size: int, random: np.random.Generator) -> dict[str, Any]:
    """A few large names and many small ones. An issuer has one credit quality."""
    number = (120 * random.random(size) ** 1.5).astype(int) + 1
    quality = np.array(["2", "1", "2", "3", "3", "2", "1", "3", "4", "unrated"])[number % 10]
    company = {"issuer": [f"Company {n}" for n in number], "credit_quality": quality}
    if asset_class == "cash":
        return {"issuer": [f"Bank {n % 3 + 1}" for n in number], "credit_quality": "2"}
    if asset_class == "equity":
        return company | {
            "equity_type": random.choice(["type_1", "type_2"], size, p=[0.8, 0.2]),
            "currency": random.choice(["EUR", "USD"], size, p=[0.7, 0.3]),
        }
    if asset_class == "property":
        return {}
    kinds = random.choice(["eea_government", "corporate", "covered"], size, p=[0.55, 0.33, 0.12])
    state = kinds == "eea_government"
    return {
        "issuer": np.where(state, "A member state", company["issuer"]),
        "credit_quality": np.where(state | (kinds == "covered"), "1", quality),
        "issuer_kind": kinds,
    }
