"""What all European options share: a volatility that is implied from the market value."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.deferred import elementwise
from ..positions import Positions
from .protocol import CashFlows, Conditions, Instrument, at_maturity

# Far from the money any volatility will do, so a value is flagged only by this share of nominal.
_SLACK = 0.002


def option(
    implied: str,
    terms: Callable[[Positions, Conditions], tuple[Floats, ...]],
    price: Callable[..., Floats],
    plausible: tuple[float, float],
) -> Instrument:
    """Returns the instrument whose bought positions are worth price(volatility, *terms)."""

    def calibrate(held: Positions, market: Conditions) -> Floats:
        given, ends = terms(held, market), np.outer([1e-12, 4 * plausible[1]], np.ones(len(held)))
        nearest = np.clip(held.sign * held.market_value, *(price(end, *given) for end in ends))
        found = elementwise.find_root(
            lambda x, y, *t: price(x, *t) - y, tuple(ends), args=(nearest, *given)
        )
        return np.asarray(found.x)

    def value(held: Positions, market: Conditions, volatilities: Floats) -> Floats:
        return held.sign * price(volatilities, *terms(held, market))

    def cash_flows(held: Positions, market: Conditions, volatilities: Floats) -> CashFlows:
        discount = market.curve.discount(held["maturity_years"])
        return at_maturity(held, value(held, market, volatilities) / discount)

    def implausible(held: Positions, market: Conditions, volatilities: Floats) -> Bools:
        nearest = value(held, market, np.clip(volatilities, *plausible))
        return np.asarray(np.abs(held.market_value - nearest) > _SLACK * held["nominal"])

    return Instrument(implied, calibrate, value, cash_flows, implausible)
