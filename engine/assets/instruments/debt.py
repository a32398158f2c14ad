"""Bonds, deposits, loans, mortgages and securitisations: one leg, at a constant spread."""

import numpy as np

from ...core.arrays import Bools, Floats
from ..positions import Positions
from . import legs
from .protocol import CashFlows, Conditions, Instrument

# A price is flagged if it lies this far, relatively, outside those at the two spreads. The slack
# keeps quiet about a short bond whose accrued interest is missing.
_PLAUSIBLE_SPREADS, _SLACK = (-0.03, 0.20), 0.05


def _calibrate(held: Positions, market: Conditions) -> Floats:
    return legs.spreads(legs.legs_of(held, held.term_years), market, held.market_value)


def _value(held: Positions, market: Conditions, spreads: Floats) -> Floats:
    return legs.present_values(legs.legs_of(held, held.term_years), market, spreads)


def _cash_flows(held: Positions, market: Conditions, spreads: Floats) -> CashFlows:
    return legs.cash_flows(legs.legs_of(held, held.term_years), market)


def _implausible(held: Positions, market: Conditions, spreads: Floats) -> Bools:
    nearest = _value(held, market, np.clip(spreads, *_PLAUSIBLE_SPREADS))
    return np.asarray(np.abs(held.market_value - nearest) > _SLACK * nearest)


def modified_durations(held: Positions, market: Conditions) -> Floats:
    """Returns the durations of Art. 176(2), for which a floating coupon is its forward rate."""
    return legs.modified_durations(legs.legs_of(held, held.term_years), market, held.market_value)


def gain_from_call(held: Positions, market: Conditions, spreads: Floats) -> Floats:
    """Returns what the issuer saves by repaying at par on the call date, and not at maturity."""
    to_maturity, to_call = (
        legs.present_values(legs.legs_of(held, held[column]), market, spreads)
        for column in ("maturity_years", "call_years")
    )
    return to_maturity - to_call


DEBT = Instrument("spread", _calibrate, _value, _cash_flows, _implausible)
