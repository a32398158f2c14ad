"""Market values after an instant move of the market, as a sensitivity asks for them."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..market.curves.curve import Curve
from ..market.market import Market
from .bonds import Bonds
from .positions import AssetClass, Positions

# For each kind of move, the columns in which a supplied value shows that it would follow.
_EXPOSED_BY = {
    "rates": ("value_interest_up", "value_interest_down"),
    "spreads": ("value_spread",),
    "equity": ("value_equity",),
    "property": ("value_property",),
}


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
        factors = 1 + self.equity * held.of(AssetClass.EQUITY)
        factors += self.property * held.of(AssetClass.PROPERTY)
        if (self.spreads or self._moves_rates()) and held.dated.any():
            curve = self.after.risk_free.basic
            wider = Curve(curve.maturities, (1 + curve.rates) * np.exp(self.spreads) - 1)
            bonds = Bonds(held.take(held.dated), self.before.risk_free.basic)
            factors[held.dated] = bonds.factors_under(wider)
        return np.asarray(held.market_value * factors)

    def repriced(self, held: Positions) -> Positions:
        """Return the positions at their new market values. Book values stay."""
        return held.with_columns(market_value=self.values(held))

    def cannot_follow(self, held: Positions) -> Bools:
        """Return the positions that the move would change, but whose values are supplied."""
        sizes = (self._moves_rates(), self.spreads, self.equity, self.property)
        exposed = np.zeros(len(held), dtype=bool)
        for size, columns in zip(sizes, _EXPOSED_BY.values(), strict=True):
            for column in columns if size else ():
                exposed |= np.abs(held[column] - held.market_value) > 0
        return exposed & held.supplied

    def _moves_rates(self) -> bool:
        return self.before.risk_free.basic.digest != self.after.risk_free.basic.digest
