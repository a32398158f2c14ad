"""Streams of interest and principal, of which bonds, swaps and swaptions are made."""

import numpy as np

from ...core.arrays import Floats
from ...market.curves.curve import Curve
from ..positions import Positions
from . import kernel
from .kernel import Growth, Legs
from .protocol import CashFlows, Conditions

# A maturity typed as 2.0834 has no coupon that is due within the hour.
_SLACK_YEARS = 1e-4


def legs_of(held: Positions, years: Floats) -> Legs:
    """Returns each position's payments up to `years`, from which its coupons are counted back."""
    per_year = held["coupons_per_year"].astype(float)
    periods = np.maximum(np.ceil((years - _SLACK_YEARS) * per_year), 1).astype(np.int64)
    listed, listed_from = held["cash_flows"][held.listed], np.full(len(held), -1)
    periods[held.listed] = counts = np.array([len(each) for each in listed], dtype=np.int64)
    listed_from[held.listed] = counts.cumsum() - counts
    return Legs(
        nominal=held["nominal"],
        years=years,
        per_year=per_year,
        periods=periods,
        rate_type=held["rate_type"],
        coupon=np.where(np.isnan(held["coupon"]), held["fixing"], held["coupon"]),
        margin=np.nan_to_num(held["margin"]),
        fixing=held["fixing"],
        redemption=held["redemption"],
        listed_from=listed_from,
        listed=np.concatenate([np.empty((0, 2)), *listed]),
    )


def present_values(legs: Legs, market: Conditions, spreads: Floats | float = 0.0) -> Floats:
    """Returns each leg's value, at a continuous spread over the risk-free curve."""
    values = np.empty(len(legs.years))
    kernel.present_values(*_arguments(legs, market), spreads + np.zeros(len(values)), values)
    return values


def spreads(legs: Legs, market: Conditions, prices: Floats) -> Floats:
    """Returns the continuous spread over the risk-free curve at which each leg has its price."""
    return np.asarray(_implied(legs, market, kernel.VALUE, prices)[0])


def modified_durations(legs: Legs, market: Conditions, prices: Floats) -> Floats:
    """Returns each leg's mean term at its own yield, over 1 plus that yearly effective yield."""
    continuous_yields, terms = _implied(legs, market, kernel.AMOUNT, prices)
    return np.asarray(terms * np.exp(-continuous_yields))


def cash_flows(legs: Legs, market: Conditions) -> CashFlows:
    paid = np.empty((2, legs.periods.sum()))
    kernel.list_payments(*_arguments(legs, market), paid)
    return CashFlows(np.repeat(np.arange(len(legs.years)), legs.periods), *paid)


def _implied(legs: Legs, market: Conditions, row: int, prices: Floats) -> Floats:
    found = np.empty((2, len(prices)))
    kernel.implied_rates(*_arguments(legs, market), row, np.maximum(prices, 1e-9), found)
    return found


def _arguments(legs: Legs, market: Conditions) -> tuple[Legs, Growth, Growth, Floats]:
    room = np.empty((len(kernel.ROWS), legs.periods.max(initial=1)))
    return legs, _growth(market.curve), _growth(market.inflation), room


def _growth(curve: Curve) -> Growth:
    """Beyond the curve's end its last forward rate goes on, which a perpetual bond needs."""
    years = np.append(0.0, curve.maturities)
    accrued = np.append(0.0, curve.maturities * np.log1p(curve.rates))
    return Growth(years[:-1], accrued[:-1], np.diff(accrued) / np.diff(years))
