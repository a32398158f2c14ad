"""What Hull-White and CIR share: one state x, and bond prices of the form A·exp(−B·x)."""

from abc import abstractmethod

import numpy as np

from ....core.arrays import Floats
from ...curves.curve import Curve
from ..draws import Draws
from ..paths import ZeroCurves, forward_prices
from ..swaptions import Swaps
from .protocol import RateModel

_NEWTON_STEPS = 30


class AffineModel(RateModel):
    """Each step is drawn under the measure of the bond that matures at its end.

    The deflator is then the product of those bonds' prices, so that state and deflator are
    jointly exact, at any step size.
    """

    volatility: float

    @abstractmethod
    def states(self, draws: Draws, step: float = 1.0) -> Floats:
        """Return the state x at the start of each step."""

    @abstractmethod
    def slope(self, term: Floats) -> Floats:
        """Return B, the fall in a zero bond's log price for each unit of the state."""

    @abstractmethod
    def convexity(self, time: Floats, term: Floats) -> Floats:
        """Return A, over today's forward price of the bond."""

    @abstractmethod
    def probability_above(self, x: Floats, time: Floats, term: Floats) -> Floats:
        """Return the probability of a state above x, under the measure of a bond `term` later."""

    def simulate(
        self, curve: Curve, draws: Draws, terms: int, threads: int | None = None
    ) -> ZeroCurves:
        years, _, count = draws.normals.shape
        level, term = forward_prices(curve, years, terms)[None], np.arange(1.0, terms + 1)
        if self.volatility == 0:
            return ZeroCurves(level, np.zeros((years, count)), np.zeros(terms))
        level *= self.convexity(np.arange(float(years))[:, None], term)
        return ZeroCurves(level, self.states(draws), self.slope(term))

    def bond_puts(self, curve: Curve, expiry: Floats, coupons: Floats) -> Floats:
        """Puts struck at 1 on bonds that pay coupons[option, k] at k + 1 years after expiry.

        Jamshidian: the put is exercised exactly where the state is above one critical value.
        """
        time, term = expiry[:, None], np.arange(1.0, coupons.shape[1] + 1)
        today = coupons * curve.discount(time + term * (coupons != 0))
        at_expiry = curve.discount(time)
        if self.volatility == 0:
            return np.asarray(np.maximum(at_expiry[:, 0] - today.sum(axis=1), 0))
        levels, slope = today / at_expiry * self.convexity(time, term), self.slope(term)
        x = np.zeros(time.shape)
        for _ in range(_NEWTON_STEPS):  # on the bond's logarithm, which is nearly straight in x
            values = levels * np.exp(-slope * x)
            bond, fall = (each.sum(axis=1, keepdims=True) for each in (values, slope * values))
            x += np.log(bond) * bond / fall
        strike = at_expiry * self.probability_above(x, time, np.zeros(1))
        return np.asarray(
            strike[:, 0] - (today * self.probability_above(x, time, term)).sum(axis=1)
        )

    def swaption_volatilities(self, curve: Curve, swaps: Swaps) -> Floats:
        return swaps.volatility(self.bond_puts(curve, swaps.expiry.astype(float), swaps.coupons))
