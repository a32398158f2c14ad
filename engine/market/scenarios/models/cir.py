"""CIR with a shift: r = x + φ(t), dx = κ(θ − x)dt + σ√x·dW, and φ fits today's curve."""

from typing import Literal

import numpy as np

from ....core.arrays import Floats
from ....core.deferred import optimize, special
from ...curves.curve import Curve
from ..draws import Draws
from ..swaptions import Swaps, SwaptionQuotes
from .affine import AffineModel
from .protocol import BASIS_POINT


class Cir(AffineModel):
    name: Literal["cir"] = "cir"
    mean_reversion: float
    long_run_mean: float
    start: float

    @property
    def degrees(self) -> float:
        """The degrees of freedom of the chi-square law. Feller's condition is 2 or more."""
        return 4 * self.mean_reversion * self.long_run_mean / self.volatility**2

    @property
    def _h(self) -> float:
        return float(np.sqrt(self.mean_reversion**2 + 2 * self.volatility**2))

    def slope(self, term: Floats) -> Floats:
        faded = -np.expm1(-self._h * term)
        return np.asarray(2 * faded / (2 * self._h + (self.mean_reversion - self._h) * faded))

    def _log_price(self, term: Floats, x: float) -> Floats:
        """Return a bond's log price without the shift, in a form that suits a small σ too."""
        gap = 2 * self.volatility**2 / (self._h + self.mean_reversion)
        inner = gap * term / 2 + np.log1p(gap * np.expm1(-self._h * term) / (2 * self._h))
        return np.asarray(-self.degrees / 2 * inner - self.slope(term) * x)

    def convexity(self, time: Floats, term: Floats) -> Floats:
        unshifted = self._log_price(time + term, self.start) - self._log_price(time, self.start)
        return np.exp(self._log_price(term, 0) - unshifted)

    def _law(self, step: Floats, term: Floats) -> tuple[Floats, Floats]:
        """Return q and c: q·x after `step` is chi-square, with non-centrality c·x before it."""
        h, variance = self._h, self.volatility**2
        rho = 2 * h / (variance * np.expm1(h * step))
        q = 2 * (rho + (self.mean_reversion + h) / variance + self.slope(term))
        return q, 4 * rho * (rho + 2 * h / variance) / q

    def probability_above(self, x: Floats, time: Floats, term: Floats) -> Floats:
        q, centre = self._law(time, term)
        return np.asarray(
            1 - special.chndtr(q * np.maximum(x, 0), self.degrees, centre * self.start)
        )

    def states(self, draws: Draws, step: float = 1.0) -> Floats:
        """A non-central chi-square is a central one plus a part that is 0 or two squared normals.

        That holds for any degrees of freedom, and leaves one normal draw as the main driver.
        """
        shocks, random = draws.normals[:, 0], draws.stream(0)
        q, centre = self._law(np.array(step), np.zeros(1))
        x, count = np.full(shocks.shape, self.start), shocks.shape[1]
        for t in range(len(x) - 1):
            left = centre * x[t] - 2 * random.standard_exponential(count)
            squares = (shocks[t] + np.sqrt(np.abs(left))) ** 2 + random.standard_normal(count) ** 2
            x[t + 1] = (random.chisquare(self.degrees, count) + (left > 0) * squares) / q
        return x


def with_market_drift(model: Cir, curve: Curve, quotes: SwaptionQuotes) -> Cir:
    """Return the model with κ and θ fitted to swaptions. A change of measure never moves σ."""
    swaps = Swaps(quotes, curve)

    def adjusted(values: Floats) -> Cir:
        speed, mean = np.exp(values).tolist()
        return model.model_copy(update={"mean_reversion": speed, "long_run_mean": mean})

    def gaps(values: Floats) -> Floats:
        fitted = adjusted(values).swaption_volatilities(curve, swaps)
        return (fitted - quotes.volatility) / BASIS_POINT

    bounds = np.log([[1e-3, 1e-3], [0.5, 0.5]])
    return adjusted(optimize.least_squares(gaps, np.log([0.03, 0.04]), bounds=bounds).x)
