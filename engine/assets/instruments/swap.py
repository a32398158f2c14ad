"""An interest rate swap: a fixed bond less a floating one, with the same dates."""

import numpy as np

from ...core.arrays import Bools, Floats
from ..positions import Positions
from ..terms import RateType
from . import legs
from .kernel import Legs
from .protocol import CashFlows, Conditions, Instrument

# The curve is not the dealer's, so the value may be off by this much a year, for a year more.
_PLAUSIBLE_GAP = 0.01


def _both_legs(held: Positions) -> list[Legs]:
    leg = legs.legs_of(held, held["maturity_years"])
    kinds = (RateType.FIXED, RateType.FLOATING)
    return [leg._replace(rate_type=np.full(len(held), kind.value)) for kind in kinds]


def _calibrate(held: Positions, market: Conditions) -> Floats:
    return held.market_value - _value(held, market, np.zeros(len(held)))


def _value(held: Positions, market: Conditions, gaps: Floats) -> Floats:
    fixed, floating = (legs.present_values(leg, market) for leg in _both_legs(held))
    return held.sign * (fixed - floating) + gaps


def _cash_flows(held: Positions, market: Conditions, gaps: Floats) -> CashFlows:
    fixed, floating = (legs.cash_flows(leg, market) for leg in _both_legs(held))
    return fixed._replace(amounts=held.sign[fixed.position] * (fixed.amounts - floating.amounts))


def _implausible(held: Positions, market: Conditions, gaps: Floats) -> Bools:
    years = np.minimum(held["maturity_years"], 20) + 1
    return np.asarray(np.abs(gaps) > _PLAUSIBLE_GAP * years * held["nominal"])


SWAP = Instrument("gap to the curve's value", _calibrate, _value, _cash_flows, _implausible)
