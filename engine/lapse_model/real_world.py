"""The drivers one year from now, as they may really be. These are not the valuation's scenarios."""

import numpy as np

from ..core.arrays import Floats
from ..core.faults import SettingError
from ..market.curves.curve import Curve
from .settings import Driver, RealWorld


def starting_point(model: RealWorld, curve: Curve) -> tuple[Floats, Floats]:
    """Today's 10-year and 3-month rates, and the Cholesky factor of the correlations."""
    rates = curve.spot(np.minimum([10, 0.25], curve.last_maturity))
    if rates.min() <= model.rate_floor:
        cause = f"must lie below today's rates, the lower of which is {rates.min():g}"
        raise SettingError("real_world.rate_floor", cause)
    e, r = model.equity_correlation, model.rates_correlation
    if 2 * e * e >= 1 + r:
        raise SettingError("real_world.equity_correlation", "is impossible with rates_correlation")
    return rates, np.asarray(np.linalg.cholesky([[1, e, e], [e, 1, r], [e, r, 1]]), float)


def simulate(
    model: RealWorld, curve: Curve, count: int, random: np.random.Generator
) -> dict[Driver, Floats]:
    """Lognormal: the equity index, and each rate's distance from the floor, around today's."""
    rates, cholesky = starting_point(model, curve)
    equity, *shocks = np.einsum("ij,jk->ik", cholesky, random.standard_normal((3, count)))

    def lognormal(mean: float, volatility: float, normal: Floats) -> Floats:
        return np.asarray(mean * np.exp(volatility * normal - volatility**2 / 2))

    rooms, deviations = (
        rates - model.rate_floor,
        (model.rate_10y_volatility, model.rate_3m_volatility),
    )
    long, short = (
        model.rate_floor + lognormal(room, np.sqrt(np.log1p((deviation / room) ** 2)), normal)
        for room, deviation, normal in zip(rooms, deviations, shocks, strict=True)
    )
    index = lognormal(1 + model.equity_return, model.equity_volatility, equity)
    return {"equity_return": index - 1, "rate_10y": long, "rate_3m": short}
