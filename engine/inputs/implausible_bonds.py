"""Bonds whose price, coupon and maturity give no sensible yield."""

import numpy as np

from ..assets.positions import AssetClass
from ..core.arrays import Floats
from .checked_table import CheckedTable
from .plausibility import doubt_rows

_LOWEST_YIELD, _HIGHEST_YIELD = -0.03, 0.2
# Near maturity a small gap in price is a large one in yield.
_PRICE_SLACK = 0.05


def _clean_price(coupon: Floats, years: Floats, annual_yield: float) -> Floats:
    """Return the price per unit of nominal, without accrued interest."""
    discount = (1 + annual_yield) ** -years
    return np.asarray(coupon * (1 - discount) / annual_yield + discount)


def doubt_yields(table: CheckedTable) -> None:
    """Note the bonds of an asset file that are priced outside a wide band of yields."""
    coupon, years = table["coupon"], table["maturity_years"]
    price = table["market_value"] / table["nominal"]
    cheapest = _clean_price(coupon, years, _HIGHEST_YIELD) * (1 - _PRICE_SLACK)
    dearest = _clean_price(coupon, years, _LOWEST_YIELD) * (1 + _PRICE_SLACK) + coupon
    doubt_rows(
        table.raw.file,
        "a bond is far from any sensible yield",
        table.raw.rows,
        table.valid
        & (table["class"] == AssetClass.BOND)
        & ((price < cheapest) | (price > dearest)),
        lambda i: (
            f"a price of {price[i]:.1%} of the nominal, with a coupon of {coupon[i]:.2%} for "
            f"{years[i]:.3g} years"
        ),
        f"That yields under {_LOWEST_YIELD:.0%} or over {_HIGHEST_YIELD:.0%}. Check market_value, "
        "nominal, coupon and the maturity.",
    )
