"""Bonds on their real dates: duration, and value under another curve."""

import numpy as np

from ..core.arrays import Floats
from ..market.curves.curve import Curve
from .positions import Positions

_NEWTON_STEPS = 40


class Bonds:
    """Coupons fall yearly, counted back from maturity. Market values include accrued interest.

    An asset with `cash_flows`, as rows of years and amount, pays those instead.
    """

    def __init__(self, bonds: Positions, curve: Curve) -> None:
        listed = {i: f for i, f in enumerate(bonds.columns.get("cash_flows", ())) if f is not None}
        maturity = bonds["maturity_years"][:, None]
        width = max([np.ceil(maturity.max(initial=1)), *(len(f) for f in listed.values())])
        times = maturity - np.arange(width)
        self._flows = bonds["nominal"][:, None] * bonds["coupon"][:, None] * (times > 0)
        self._flows[:, 0] += bonds["nominal"]
        for i, flows in listed.items():
            times[i], self._flows[i] = np.pad(flows, ((0, int(width) - len(flows)), (0, 0))).T
        self._times, self._curve, self._price = np.maximum(times, 0), curve, bonds.market_value

    def _at_market(self, flows: Floats) -> tuple[Floats, Floats]:
        """Each flow's share of the price, and the continuous spread that makes them add up."""
        spread = np.zeros((len(flows), 1))
        price = np.maximum(self._price, 1e-9 * flows.sum(axis=1))[:, None]
        for _ in range(_NEWTON_STEPS):  # on the logarithm, which is convex and nearly straight
            values = flows * np.exp(-spread * self._times)
            total = values.sum(axis=1, keepdims=True)
            shares = values / total
            spread += np.log(total / price) / (shares * self._times).sum(axis=1, keepdims=True)
        return shares, spread[:, 0]

    def modified_durations(self) -> Floats:
        shares, continuous_yield = self._at_market(self._flows)
        return np.asarray((shares * self._times).sum(axis=1) * np.exp(-continuous_yield))

    def factors_under(self, curve: Curve) -> Floats:
        """New over old market value, with each bond's spread held."""
        before = self._curve.discount(self._times)
        shares, _ = self._at_market(self._flows * before)
        return np.asarray((shares * curve.discount(self._times) / before).sum(axis=1))
