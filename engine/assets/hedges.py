"""How far a derivative's gain in a stress may lower the SCR (Art. 209 to 215)."""

import numpy as np

from ..core.arrays import Bools, Floats
from .positions import Positions
from .terms import Hedge

# Art. 212(4) and 209(2). Neither has changed since 2016.
_WORST_STEP, _YEARS_OF_COVER = 3, 1


def weak_counterparty(positions: Positions) -> Bools:
    """Returns which derivatives count only as far as collateral covers them (Art. 213)."""
    return positions.derivatives & (positions["credit_quality"] > _WORST_STEP)


def share_of_the_year(positions: Positions) -> Floats:
    """Returns the share of the next 12 months in which each derivative qualifies as a hedge."""
    running = np.fmin(positions["maturity_years"] / _YEARS_OF_COVER, 1)
    stated = positions["hedge"]
    share = np.select([stated == Hedge.NOT_QUALIFYING, stated == Hedge.ROLLED], [0, 1], running)
    return np.where(positions.derivatives, share, 1)


def recognised(positions: Positions, changes: Floats) -> Floats:
    """Returns the changes of value that count. A derivative's loss always counts in full."""
    if not (gaining := positions.derivatives & (changes > 0)).any():
        return changes
    held, gains = positions.take(gaining), changes[gaining]
    exposure = np.maximum(held.market_value, 0) + gains
    covered = np.minimum(np.nan_to_num(held["collateral"]) / exposure, 1)
    counted = changes.copy()
    counted[gaining] *= share_of_the_year(held) * np.where(weak_counterparty(held), covered, 1)
    return counted
