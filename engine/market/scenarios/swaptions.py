"""At-the-money swaptions on yearly swaps, with one curve for both legs."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ..curves.curve import Curve
from .batches import standard_error
from .paths import ScenarioSet


@dataclass(frozen=True, eq=False)
class SwaptionQuotes:
    """Swaptions' normal volatilities. `unused` counts those a yearly model cannot price."""

    expiry: Ints
    tenor: Ints
    volatility: Floats
    unused: int = 0
    quoted_on: date | None = None

    def __len__(self) -> int:
        return len(self.expiry)

    def take(self, which: Bools) -> "SwaptionQuotes":
        kept = (self.expiry[which], self.tenor[which], self.volatility[which])
        return SwaptionQuotes(*kept, self.unused + int((~which).sum()), self.quoted_on)


class Swaps:
    """The quotes' swaps on today's curve. Tables are [quote, k], for payment k + 1 after expiry."""

    def __init__(self, quotes: SwaptionQuotes, curve: Curve) -> None:
        self.expiry, self.tenor = quotes.expiry, quotes.tenor
        self.terms = np.arange(1, quotes.tenor.max() + 1)
        self.pays = self.terms <= quotes.tenor[:, None]
        self.dates = quotes.expiry[:, None] + np.minimum(self.terms, quotes.tenor[:, None])
        self.discount = curve.discount(self.dates)
        self.at_expiry = curve.discount(quotes.expiry)
        self.annuity = (self.discount * self.pays).sum(axis=1)
        self.rate = (self.at_expiry - self.discount[:, -1]) / self.annuity
        # The fixed leg with its principal: a payer swaption is a put on this bond, struck at 1.
        self.coupons = self.rate[:, None] * self.pays + (self.terms == quotes.tenor[:, None])

    def volatility(self, price: Floats) -> Floats:
        """Return the normal volatility implied by a price, by Bachelier at the money."""
        return np.asarray(price / self.annuity * np.sqrt(2 * np.pi / self.expiry))


def simulated_volatilities(
    quotes: SwaptionQuotes, curve: Curve, scenarios: ScenarioSet
) -> tuple[Floats, Floats]:
    """Return the normal volatilities that the scenarios imply, and their standard errors.

    Payer and receiver are worth the same at the money, and their mean is steadier than either.
    """
    swaps = Swaps(quotes, curve)
    price, error = np.zeros(len(quotes)), np.zeros(len(quotes))
    for expiry in np.unique(quotes.expiry).tolist():
        these = quotes.expiry == expiry
        zeros = scenarios.zero_prices(expiry)[: len(swaps.terms)]
        bond = np.einsum("qk,ks->qs", swaps.coupons[these], zeros)
        deflated = np.abs(1 - bond) / 2 * scenarios.deflator[expiry]
        price[these] = deflated.mean(axis=1)
        error[these] = standard_error(deflated, scenarios.batch)
    return swaps.volatility(price), swaps.volatility(error)


def root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
