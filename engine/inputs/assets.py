"""Reads the asset file."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from lidstone.engine.arrays import Bools
from lidstone.engine.assets.columns import ASSET_ID, asset_columns
from lidstone.engine.assets.positions import AssetClass, Positions
from lidstone.engine.inputs.columns import CheckedTable, check_table
from lidstone.engine.inputs.files import InputFile
from lidstone.engine.inputs.tables import read_table

# A price outside these, per unit of nominal, is most likely a matter of units.
_LOWEST_PRICE, _HIGHEST_PRICE = 0.011, 5


def read_assets(file: InputFile, funds: Sequence[str]) -> Positions:
    columns = asset_columns(funds)
    table = check_table(read_table(file, [ASSET_ID, *(c.name for c in columns)]), columns, ASSET_ID)
    if table.ids is None or not table.valid.any():
        table.raise_if_faulty()
    assert table.ids is not None
    ranks = pc.rank(table.ids, tiebreaker="dense").to_numpy().astype(np.int64)
    table.flag_repeats(ranks, ASSET_ID, "the id")
    _check_rows(table)
    table.raise_if_faulty()
    texts = {n: t.to_numpy(zero_copy_only=False) for n, t in table.texts.items()}
    return Positions(table.values | texts).take(np.argsort(ranks))


def _check_rows(table: CheckedTable) -> None:
    sound, in_fund = table.valid.copy(), table["holder"] > 0
    cash, bond, equity, building = (table["class"] == each for each in AssetClass)

    def flag(broken: Bools, column: str, cause: str) -> None:
        table.flag(sound & broken, column, lambda _: cause)

    needs = {
        "book_value": (in_fund, "a fund's assets"),
        **dict.fromkeys(("nominal", "coupon", "maturity_years"), (bond, "a bond")),
        "income_yield": (in_fund & (equity | building), "a fund's equity and property"),
        "depreciation_years": (in_fund & building, "a fund's property"),
    }
    for column, (which, what) in needs.items():
        flag(which & np.isnan(table[column]), column, f"is needed for {what}")
    differs = np.abs(table["book_value"] - table["market_value"]) > 0
    flag(cash & in_fund & differs, "book_value", "must equal the market value of cash")
    flag(building & (table["depreciation_years"] % 1 > 0), "depreciation_years", "is not whole")
    price = table["market_value"] / table["nominal"]
    odd = bond & ((price < _LOWEST_PRICE) | (price > _HIGHEST_PRICE))
    flag(
        odd,
        "market_value",
        f"is not between {_LOWEST_PRICE} and {_HIGHEST_PRICE} times the nominal",
    )
