"""The interest rate shocks (Art. 166 and 167)."""

from enum import Enum

import numpy as np

from lidstone.engine.capital.rules import Rules
from lidstone.engine.curves.curve import Curve
from lidstone.engine.curves.risk_free import RiskFree


class Direction(Enum):
    UP = "up"
    DOWN = "down"


def shocked_curve(risk_free: RiskFree, direction: Direction, rules: Rules) -> Curve:
    """The basic curve is shocked, and the effect of the VA is added back unchanged."""
    shocks = rules.value("market", "interest")
    years = np.union1d(risk_free.basic.maturities, risk_free.basic.whole_years())
    rates = risk_free.basic.spot(years)
    relative = np.interp(years, shocks["maturities"], shocks[direction.value])
    if direction is Direction.UP:
        change = np.maximum(relative * np.abs(rates), shocks["least_rise"])
    else:
        change = -relative * np.maximum(rates, 0)
    return Curve(years, risk_free.curve.spot(years) + change)
