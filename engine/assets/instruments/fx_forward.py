"""A currency forward: a zero bond in the foreign currency, less one in the close's."""

import numpy as np

from ...core.arrays import Bools, Floats
from ..positions import Positions
from .protocol import CashFlows, Conditions, Instrument, at_maturity

_PLAUSIBLE_RATES = (0.5, 2.0)  # agreed, over today's


def _foreign_leg(held: Positions, market: Conditions) -> Floats:
    return np.asarray(held.sign * held["nominal"] * market.curve.discount(held["maturity_years"]))


def _home_leg(held: Positions, market: Conditions) -> Floats:
    return np.asarray(held.sign * held["nominal"] * market.home.discount(held["maturity_years"]))


def _calibrate(held: Positions, market: Conditions) -> Floats:
    return (_foreign_leg(held, market) - held.market_value) / _home_leg(held, market)


def _value(held: Positions, market: Conditions, agreed: Floats) -> Floats:
    return _foreign_leg(held, market) - agreed * _home_leg(held, market)


def _cash_flows(held: Positions, market: Conditions, agreed: Floats) -> CashFlows:
    discount = market.home.discount(held["maturity_years"])
    return at_maturity(held, _value(held, market, agreed) / discount)


def _implausible(held: Positions, market: Conditions, agreed: Floats) -> Bools:
    return np.asarray(agreed != np.clip(agreed, *_PLAUSIBLE_RATES))


FX_FORWARD = Instrument(
    "agreed exchange rate, over today's",
    _calibrate,
    _value,
    _cash_flows,
    _implausible,
    _foreign_leg,
)
