"""A European option to enter a swap, by Bachelier's formula, which allows negative rates."""

import numpy as np

from ...core.arrays import Floats
from ...core.deferred import special
from ..positions import Positions
from . import legs
from .options import option
from .protocol import Conditions


def _terms(held: Positions, market: Conditions) -> tuple[Floats, ...]:
    expiry, end = held["maturity_years"], held.last_years

    def annuity_up_to(years: Floats) -> Floats:
        bond = legs.legs_of(held, years)._replace(coupon=np.ones(len(held)))
        principal = held["nominal"] * market.curve.discount(years)
        return np.asarray(legs.present_values(bond, market) - principal)

    annuity = annuity_up_to(end) - annuity_up_to(expiry)
    floating = held["nominal"] * (market.curve.discount(expiry) - market.curve.discount(end))
    return annuity, held.payoff_sign * (floating / annuity - held["coupon"]), expiry


def _price(volatility: Floats, annuity: Floats, in_the_money: Floats, years: Floats) -> Floats:
    deviation = volatility * np.sqrt(years)
    distance = in_the_money / deviation
    density = np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(annuity * (in_the_money * special.ndtr(distance) + deviation * density))


SWAPTION = option("normal volatility", _terms, _price, plausible=(0.001, 0.025))
