"""An investment fund as its holdings (Art. 84)."""

import numpy as np

from ..core.arrays import Floats
from ..core.schema import Unit
from .columns import asset_columns
from .positions import ASSET_ID, AssetClass, Positions
from .terms import Hedge

_AMOUNTS = [column.name for column in asset_columns() if column.unit is Unit.AMOUNT]


def scaled_to(holdings: Positions, market_value: float) -> Positions:
    """Returns the same holdings, with all amounts in proportion to this total."""
    scale = market_value / holdings.market_value.sum()
    return holdings.with_columns(**{column: scale * holdings[column] for column in _AMOUNTS})


def share_of(holdings: Positions, fund: Positions) -> Positions:
    """Returns the holdings, scaled to the market value of the one position `fund`."""
    name, scaled = fund[ASSET_ID][0], scaled_to(holdings, fund.market_value[0])
    income, real = holdings["income_yield"], holdings.shares | holdings.of(AssetClass.PROPERTY)
    unstated, sets = holdings["hedge"] == Hedge.QUALIFYING, holdings["netting_set"]
    return scaled.with_columns(
        **{ASSET_ID: f"{name}/" + holdings[ASSET_ID]},
        **{column: fund[column].repeat(len(holdings)) for column in ("holder", "origin")},
        in_investment_fund=np.ones(len(holdings), dtype=bool),
        book_value=_book_values(scaled, fund["book_value"][0]),
        income_yield=np.where(real & np.isnan(income), fund["income_yield"][0], income),
        hedge=np.where(unstated, fund["hedge"][0], holdings["hedge"]),
        # No agreement nets one fund's derivatives against another's.
        netting_set=np.where(sets == "", sets, f"{name}/" + sets),
    )


def _book_values(holdings: Positions, total: float) -> Floats:
    """Returns the fund's book value, shared by the holdings' own, or else by market value.

    Cash stays at its amount, and a derivative at its weight.
    """
    own, cash = holdings["book_value"], holdings.of(AssetClass.CASH)
    weights = np.where(cash | np.isnan(own).any(), holdings.market_value, own)
    fixed = cash | holdings.derivatives
    if not (rest := weights[~fixed].sum()):
        return weights
    return np.where(fixed, weights, weights * max(total - weights[fixed].sum(), 0) / rest)
