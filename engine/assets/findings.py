"""What a reader must know about how the positions were treated."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Bools
from ..core.controls import Finding
from . import credit, hedges
from .columns import SUPPLIED_STRESSES
from .positions import ASSET_ID, AssetClass, Positions

_MOST_NAMED = 5


def asset_findings(assets: Positions) -> Iterator[Finding]:
    yield from about_positions(
        assets,
        assets.of(AssetClass.OTHER) & (assets["equity_type"] == credit.TYPE_2),
        "other assets count as type 2 equity",
        "No other sub-module covers them (Art. 168(3)). If that is wrong, give them their class in "
        "the asset file, or set capital.other.assets_are.",
    )
    supplied = np.array([assets[f"value_{stress}"] for stress in SUPPLIED_STRESSES])
    yield from about_positions(
        assets,
        assets.supplied
        & ~assets.derivatives
        & ~(np.abs(supplied - assets.market_value) > 0).any(0),
        "external assets that no stress moves",
        "An asset that no other sub-module covers is type 2 equity (Art. 168(3)).",
    )
    yield from about_positions(
        assets,
        hedges.weak_counterparty(assets),
        "hedges with a weak counterparty",
        "It is unrated or worse than step 3, so their gains count only as far as collateral covers "
        "them (Art. 212 and 213).",
    )
    share = hedges.share_of_the_year(assets)
    yield from about_positions(
        assets,
        (share > 0) & (share < 1),
        "hedges that end within a year",
        "Their gains count in proportion to the time left (Art. 209(2)). If a written policy "
        "replaces them, write rolled in the column hedge.",
    )


def about_positions(assets: Positions, which: Bools, subject: str, text: str) -> Iterator[Finding]:
    """Yields one finding that names these positions, if there are any."""
    if count := int(which.sum()):
        names = ", ".join(assets[ASSET_ID][which][:_MOST_NAMED])
        if count > _MOST_NAMED:
            names += f" and {count - _MOST_NAMED:,} more"
        worth = assets.market_value[which].sum()
        yield Finding(subject=subject, text=f"{names}, worth {worth:,.0f}. {text}")
