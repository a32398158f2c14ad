"""What positions are worth after a shift of the market."""

import numpy as np

from ..core.arrays import Floats
from ..market.market import Market, MarketShift
from .bonds import Bonds
from .credit import EQUITY_TYPES
from .hedges import recognised
from .positions import ASSET_ID, AssetClass, Positions
from .spread import spread_falls


def value_factors(positions: Positions, market: Market, shift: MarketShift) -> Floats:
    """Return each position's market value after the shift, over its value before."""
    falls = np.array([shift.equity.get(kind, 0.0) for kind in (*EQUITY_TYPES, "")])
    factors: Floats = 1 - falls[positions["equity_type"]] * positions.shares
    factors *= 1 - shift.property * positions.of(AssetClass.PROPERTY)
    if shift.curve:
        bonds = Bonds(positions.take(positions.dated), market.curve)
        factors[positions.dated] *= bonds.factors_under(shift.curve)
    if shift.spread:
        held = positions.take(positions.dated)
        durations = Bonds(held, market.curve).modified_durations().round(9)  # so that 20 is 20
        factors[positions.dated] *= 1 - spread_falls(held, durations, shift.spread)
    for code, rise in shift.currencies.items():
        factors *= 1 + rise * (positions["currency"] == code)
    if shift.losses:
        lost = np.array([shift.losses.get(each, 0.0) for each in positions[ASSET_ID]])
        factors *= 1 - lost / np.where(lost > 0, positions.market_value, 1)
    return factors


def value_changes(positions: Positions, market: Market, shift: MarketShift) -> Floats:
    """Return the change in each position's market value. Supplied values count as they are."""
    changes = positions.market_value * (value_factors(positions, market, shift) - 1)
    if shift.supplied_as and (supplied := positions.supplied).any():
        given = positions[shift.supplied_as] - positions.market_value
        if shift.equity:
            given *= np.isin(
                positions["equity_type"], [EQUITY_TYPES.index(t) for t in shift.equity]
            )
        if shift.currencies:
            given *= np.isin(positions["currency"], list(shift.currencies))
        changes[supplied] = given[supplied]
    return recognised(positions, changes)
