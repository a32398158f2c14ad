"""A European option on an equity index, by the formula of Black and Scholes."""

import numpy as np

from ...core.arrays import Floats
from ...core.deferred import special
from ..positions import Positions
from .options import option
from .protocol import Conditions


def _terms(held: Positions, market: Conditions) -> tuple[Floats, ...]:
    """The index pays out `income_yield` of its value at each year's end."""
    years, nominal = held["maturity_years"], held["nominal"]
    index = nominal * market.index * (1 - np.nan_to_num(held["income_yield"])) ** years
    return index, nominal * held["strike"] * market.curve.discount(years), years, held.payoff_sign


def _price(volatility: Floats, index: Floats, strike: Floats, years: Floats, up: Floats) -> Floats:
    """`index` and `strike` are present values. `up` is 1 for a call, and −1 for a put."""
    deviation = volatility * np.sqrt(years)
    above = np.log(np.maximum(index / strike, 1e-300)) / deviation + deviation / 2
    return np.asarray(
        up * (index * special.ndtr(up * above) - strike * special.ndtr(up * (above - deviation)))
    )


EQUITY_OPTION = option("volatility", _terms, _price, plausible=(0.03, 1.0))
