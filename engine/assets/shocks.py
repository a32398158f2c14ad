"""What positions are worth after a shift of the market."""

import numpy as np

from ..core.arrays import Floats
from ..market.curves.curve import Curve
from ..market.market import Market, MarketShift
from .credit import EQUITY_TYPES
from .hedges import recognised
from .positions import AssetClass, Positions
from .pricing import HOME, Pricing, priced
from .spread import securitisation_falls, spread_falls, under_spread_risk


def value_changes(positions: Positions, market: Market, shift: MarketShift) -> Floats:
    """Return the change in each position's market value, as far as the SCR may count it."""
    return recognised(positions, price_changes(positions, market, shift))


def price_changes(positions: Positions, market: Market, shift: MarketShift) -> Floats:
    """Return the change in each position's market value, whether or not a hedge qualifies."""
    pricing, curves, before = (
        priced(positions, market),
        shifted_curves(market, shift),
        positions.market_value,
    )
    levels = equity_levels(positions, shift)
    changes = pricing.changes(curves, np.where(positions.of(AssetClass.EQUITY_OPTION), levels, 1))
    changes -= (before + changes) * relative_falls(pricing, shift)
    for code, rise in shift.currencies.items():
        exposed = pricing.in_foreign_currency(before + changes, curves)
        changes += rise * exposed * pricing.in_currency(code)
    if shift.losses:
        changes -= pricing.by_id(shift.losses)
    if shift.supplied_as and (supplied := positions.supplied).any():
        given = (positions[shift.supplied_as] - before) * _is_meant(pricing, shift)
        changes[supplied] = np.nan_to_num(given[supplied])
    return changes


def value_factors(positions: Positions, market: Market, shift: MarketShift) -> Floats:
    """Return each position's market value after the shift over that before, or 1 if that was 0."""
    before = np.where(positions.market_value != 0, positions.market_value, np.inf)
    return 1 + value_changes(positions, market, shift) / before


def equity_levels(positions: Positions, shift: MarketShift) -> Floats:
    """Return the level of each position's type of equity after the shift, over today's."""
    levels = np.array([1 - shift.equity.get(kind, 0.0) for kind in (*EQUITY_TYPES, "")])
    return np.asarray(levels[positions["equity_type"]])


def shifted_curves(market: Market, shift: MarketShift) -> dict[str, Curve]:
    """Return the curves that the shift replaces, by currency. Assets never see the VA."""
    curves, risk_free = dict(shift.foreign_curves), market.risk_free
    if shift.curve:
        years = shift.curve.maturities
        adjustment = risk_free.curve.spot(years) - risk_free.basic.spot(years)
        curves[HOME] = Curve(years, shift.curve.rates - adjustment)
    return curves


def relative_falls(pricing: Pricing, shift: MarketShift) -> Floats:
    """Return the share of its value that each position loses by the law's factors."""
    held = pricing.positions
    falls = (1 - equity_levels(held, shift)) * held.shares
    falls += shift.property * held.of(AssetClass.PROPERTY)
    if shift.spread:
        rows = under_spread_risk(held, defaulted_apart=shift.spread.get("defaulted_apart", False))
        falls[rows] = spread_falls(held.take(rows), pricing.durations[rows], shift.spread)
    if shift.securitisation:
        rows = held.of(AssetClass.SECURITISATION)
        durations = pricing.durations[rows]
        falls[rows] = securitisation_falls(held.take(rows), durations, shift.securitisation)
    return falls


def _is_meant(pricing: Pricing, shift: MarketShift) -> Floats:
    """Return 1 where a supplied value belongs to this part of its risk, and else 0."""
    held = pricing.positions
    if shift.equity:
        meant = np.isin(held["equity_type"], [EQUITY_TYPES.index(kind) for kind in shift.equity])
    elif shift.currencies:
        meant = np.any([pricing.in_currency(code) for code in shift.currencies], axis=0)
    elif codes := [*shift.foreign_curves, *([HOME] if shift.curve else [])]:
        meant = np.any([pricing.on_curve_of[code] for code in codes], axis=0)
    else:
        meant = np.full(len(held), not shift.securitisation)
    return meant.astype(float)
