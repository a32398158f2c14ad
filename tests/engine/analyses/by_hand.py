"""Changes the files of the example's close folder as a user would, and values the result."""

import math
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import calculate

SMALL = ("scenarios.count=32", "sensitivity=[]")


def copy_of(folder, to):
    return shutil.copytree(folder, to / "by hand")


def edit(folder, name, change):
    table = pd.read_csv(folder / name, dtype=str, keep_default_na=False)
    for column, values in change(pd.read_csv(folder / name)).items():
        table[column] = [repr(float(each)) for each in values]
    table.to_csv(folder / name, index=False)


def _discount(curve, years):
    """With a constant forward rate between whole years."""
    knots = np.arange(len(curve) + 1)
    return np.exp(-np.interp(years, knots, knots * np.log1p([0, *curve])))


def _bond(value, nominal, coupon, maturity, before, after, spreads):
    years = maturity - np.arange(math.ceil(maturity))
    flows = nominal * (coupon + (years == maturity))

    def price(curve, spread):
        return flows @ (_discount(curve, years) * np.exp(-spread * years))

    spread = brentq(lambda each: price(before, each) - value, -0.5, 0.5, xtol=1e-16)
    return price(after, spread + spreads)


def move_assets(folder, before, after, spreads=0.0, equity=0.0, property=0.0):
    """`before` and `after` are basic spot rates for 1, 2, … years."""

    def value(row):
        if row["class"] == "bond":
            terms = row[["market_value", "nominal", "coupon", "maturity_years"]]
            return _bond(*terms, before, after, spreads)
        change = {"equity": equity, "property": property}.get(row["class"], 0)
        return row["market_value"] * (1 + change)

    def funds(table):
        shares = table["fund_value"] * table["equity_share"]
        bonds = (table["fund_value"] - shares) * _bond(1, 1, 0, 6, before, after, spreads)
        total = shares * (1 + equity) + bonds
        share = (shares * (1 + equity) / total).fillna(table["equity_share"])
        return {"fund_value": total, "equity_share": share}

    edit(folder, "assets.csv", lambda table: {"market_value": table.apply(value, axis=1)})
    edit(folder, "unit_linked.csv", funds)


def scaled_settings(folder, factor, is_meant):
    """The overrides that multiply each number, or list of them, whose dotted key is meant.

    A table that such a key names is multiplied in its file.
    """

    def walk(node, key):
        if isinstance(node, dict):
            for name, child in node.items():
                yield from walk(child, f"{key}.{name}".lstrip("."))
        elif is_meant(key) and isinstance(node, str):
            column = key.rpartition(".")[2]
            edit(folder, node, lambda table: {column: factor * table[column]})
        elif is_meant(key):
            yield f"{key}={(factor * np.array(node)).tolist()}"

    return list(walk(tomllib.loads((folder / "close.toml").read_text()), ""))


def figures(found):
    return [found.technical_provisions, found.own_funds, found.scr, found.mcr, found.solvency_ratio]


def figures_of(folder, *overrides, small=SMALL):
    """Of the changed folder, by the plan of any close, with nothing remembered."""
    position = calculate(load_close(folder, [*small, *overrides])).position
    owed = position.workings.balance_sheet.liabilities
    provisions = owed["best_estimate"] + owed["risk_margin"] + owed.get("transitional_deduction", 0)
    required = [position.scr.total, position.mcr.total]
    found = [provisions, position.own_funds.eligible_for_scr, *required, position.ratios["SCR"]]
    return pytest.approx(found, rel=1e-9)
