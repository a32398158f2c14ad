"""Zero-coupon rates from par swaps with annual coupons."""

import numpy as np

from ...core.arrays import Floats
from ...core.deferred import optimize
from .curve import Curve, CurveError


def bootstrap(maturities: Floats, par_rates: Floats) -> Curve:
    """Return the zero curve that prices each swap at par, with constant forward rates between."""
    discount = np.ones(1)
    for maturity, rate in zip(maturities.astype(int), par_rates, strict=True):
        steps = np.arange(1, maturity - len(discount) + 2)
        try:
            factor = optimize.brentq(_over_par, 0.2, 2.0, args=(discount, steps, rate), xtol=1e-16)
        except ValueError:
            raise CurveError(f"no forward rate prices the {maturity}-year swap at par") from None
        discount = np.append(discount, discount[-1] * factor**steps)
    return Curve.from_discount(np.arange(1.0, len(discount)), discount[1:])


def _over_par(yearly_factor: float, known: Floats, steps: Floats, rate: float) -> float:
    new = known[-1] * yearly_factor**steps
    return float(rate * (known[1:].sum() + new.sum()) + new[-1] - 1)
