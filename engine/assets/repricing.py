"""Market values after an instant move of the market, as a sensitivity asks for them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..market.curves.curve import Curve
from ..market.market import Market
from .positions import AssetClass, Positions
from .pricing import HOME, priced

# For each kind of move, the columns in which a supplied value shows that it would follow.
_EXPOSED_BY = {
    "curve": ("value_interest_up", "value_interest_down"),
    "spreads": ("value_spread",),
    "equity": ("value_equity",),
    "property": ("value_property",),
}
_LOWEST_INDEX = 1e-12  # a strike is a share of the index, so that must not reach 0


@dataclass(frozen=True, eq=False)
class Repricing:
    """From one market to another. `spreads` is added to the continuous spread of every debt, and
    `equity` and `property` are relative changes of price."""

    before: Market
    after: Market
    spreads: float = 0.0
    equity: float = 0.0
    property: float = 0.0

    def values(self, held: Positions) -> Floats:
        """Return each position's market value afterwards. A supplied value stays as it is."""
        moves = self.equity * held.of(AssetClass.EQUITY, AssetClass.INVESTMENT_FUND)
        moves += self.property * held.of(AssetClass.PROPERTY)
        changes = priced(held, self.before).changes(self._curves(), self._index(held), self.spreads)
        return np.asarray(held.market_value * (1 + moves) + changes)

    def repriced(self, held: Positions) -> Positions:
        """Return the positions at their new market values. Book values stay."""
        index = self._index(held)  # an option's terms refer to today's level
        return held.with_columns(
            market_value=self.values(held),
            nominal=held["nominal"] * index,
            strike=held["strike"] / index,
            property_value=held["property_value"] * (1 + self.property),
            collateral=held["collateral"] * (1 + self.property * held.of(AssetClass.MORTGAGE)),
        )

    def cannot_follow(self, held: Positions, resized: Collection[str] = ()) -> Bools:
        """Return the positions that the move would change, but whose values are supplied.

        `resized` are the kinds of move whose stresses now have another size.
        """
        sizes = (self._curves(), self.spreads, self.equity, self.property)
        exposed = np.zeros(len(held), dtype=bool)
        for size, (kind, columns) in zip(sizes, _EXPOSED_BY.items(), strict=True):
            for column in columns if size or kind in resized else ():
                exposed |= np.abs(held[column] - held.market_value) > 0
        return exposed & held.supplied

    def _index(self, held: Positions) -> Floats:
        return np.maximum(1 + self.equity * held.of(AssetClass.EQUITY_OPTION), _LOWEST_INDEX)

    def _curves(self) -> dict[str, Curve]:
        """Return the curves that move, by currency."""
        before, after = ({HOME: m.risk_free, **m.foreign} for m in (self.before, self.after))
        both = (code for code in before if code in after)  # a setting can take a curve away
        moved = (code for code in both if before[code].basic.digest != after[code].basic.digest)
        return {code: after[code].basic for code in moved}
