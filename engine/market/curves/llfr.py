"""The extrapolation from 30 January 2027: from a last liquid forward rate (LLFR) to the UFR."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from .curve import WHOLE_YEARS, Curve


@dataclass(frozen=True)
class LlfrExtrapolation:
    """The parameters of Art. 46(1a) to (1c), with maturities in years.

    `llfr_start` is the liquid maturity before the first smoothing point. `weights` maps the liquid
    maturities from that point on to their shares in the LLFR.
    """

    first_smoothing_point: int
    llfr_start: float
    weights: Mapping[int, float]
    ufr: float
    alpha: float

    def llfr(self, liquid: Curve) -> float:
        """Return the last liquid forward rate, continuously compounded."""
        point = self.first_smoothing_point

        def forward(start: float, end: int) -> float:
            return float(np.log(liquid.discount(start) / liquid.discount(end))) / (end - start)

        up_to_point = forward(self.llfr_start, point)
        return sum(
            weight * (up_to_point if maturity == point else forward(point, maturity))
            for maturity, weight in self.weights.items()
        )

    def curve(self, liquid: Curve, volatility_adjustment: float = 0.0) -> Curve:
        """Return the liquid curve up to the first smoothing point, and extrapolated from there."""
        point = self.first_smoothing_point
        spread = np.log1p(volatility_adjustment)
        llfr = self.llfr(liquid) + self.weights.get(point, 0.0) * spread
        near = liquid.up_to(point).maturities
        near_discount = liquid.discount(near) * np.exp(-spread * near)

        beyond: Floats = WHOLE_YEARS[point:] - point
        omega = np.log1p(self.ufr)
        forward = omega - (llfr - omega) * np.expm1(-self.alpha * beyond) / (self.alpha * beyond)
        return Curve.from_discount(
            np.append(near, point + beyond),
            np.append(near_discount, near_discount[-1] * np.exp(-beyond * forward)),
        )
