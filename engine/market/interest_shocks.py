"""The interest rate shocks (Art. 166 and 167)."""

from dataclasses import replace
from enum import Enum

import numpy as np

from ..core.arrays import Floats
from ..rules.rules import Rules
from .curves.curve import Curve
from .curves.llfr import LlfrExtrapolation
from .curves.risk_free import RiskFree, usual_llfr_start


class Direction(Enum):
    UP = "up"
    DOWN = "down"


def shocked_curve(risk_free: RiskFree, direction: Direction, rules: Rules) -> Curve:
    """Return the shocked basic curve, with the effect of the VA added back unchanged."""
    shocks = rules.value("market", "interest")
    years = np.union1d(risk_free.basic.maturities, risk_free.basic.whole_years())
    rates = risk_free.basic.spot(years)
    if "by_maturity" in shocks:
        change = _extrapolated_again(risk_free, years, direction, rules)
        if direction is Direction.DOWN:
            floor = np.interp(years, shocks["floor"]["maturities"], shocks["floor"]["rates"])
            change = np.maximum(change, floor - rates)
    else:
        relative = np.interp(years, shocks["maturities"], shocks[direction.value])
        rise = np.maximum(relative * np.abs(rates), shocks["least_rise"])
        change = rise if direction is Direction.UP else -relative * np.maximum(rates, 0)
    return Curve(years, risk_free.curve.spot(years) + change)


def usual_extrapolation(risk_free: RiskFree, rules: Rules) -> LlfrExtrapolation:
    """Return the extrapolation of 2027, with the euro's parameters where the curve has none."""
    usual = rules.value("market", "interest")["usual_extrapolation"]
    point = int(risk_free.last_liquid_point or usual["first_smoothing_point"])
    ufr = usual["ufr"] if risk_free.ufr is None else risk_free.ufr
    return LlfrExtrapolation(point, usual_llfr_start(point), {point: 1.0}, ufr, usual["alpha"])


def assumed_extrapolation(risk_free: RiskFree, rules: Rules) -> LlfrExtrapolation | None:
    """Return the extrapolation that the shocks of 2027 must assume, or None if they need none."""
    if risk_free.smoothing or "usual_extrapolation" not in rules.value("market", "interest"):
        return None
    usual = usual_extrapolation(risk_free, rules)
    return usual if risk_free.basic.last_maturity > usual.first_smoothing_point else None


def _extrapolated_again(
    risk_free: RiskFree, years: Floats, direction: Direction, rules: Rules
) -> Floats:
    """Return the change of each spot rate under the shocks of 2027.

    It is measured between two curves of one method, so that a base curve of another method adds
    nothing to the shock.
    """
    shocks = rules.value("market", "interest")
    sign, table = (1 if direction is Direction.UP else -1), np.array(shocks["by_maturity"]).T
    relative, absolute = table[1:3] if sign > 0 else table[3:]

    def change(maturities: Floats, rates: Floats) -> Floats:
        share = np.interp(maturities, [*table[0], 90], [*relative, shocks["relative_at_90"]])
        shift = np.interp(maturities, [*table[0], shocks["absolute_ends"]], [*absolute, 0])
        return np.asarray(sign * (rates * share + shift))

    if risk_free.smoothing:
        liquid, method = risk_free.smoothing
    elif assumed := assumed_extrapolation(risk_free, rules):
        liquid, method = risk_free.basic.up_to(assumed.first_smoothing_point), assumed
    else:
        return change(years, risk_free.basic.spot(years))
    points = np.union1d(liquid.maturities, liquid.whole_years())
    shocked = Curve(points, liquid.spot(points) + change(points, liquid.spot(points)))
    after = replace(method, ufr=method.ufr + sign * shocks["ufr_shift"]).curve(shocked)
    within = np.minimum(years, after.last_maturity)
    return after.spot(within) - method.curve(liquid).spot(within)
