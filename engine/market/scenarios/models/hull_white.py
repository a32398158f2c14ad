"""Hull-White: dr = (θ(t) − a·r)dt + σ·dW. The state is r(t) less today's forward rate for t."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ....core.arrays import Floats
from ....core.deferred import optimize, special
from ...curves.curve import Curve
from ..draws import Draws
from ..settings import HullWhiteSettings
from ..swaptions import Swaps, SwaptionQuotes
from .affine import AffineModel
from .protocol import BASIS_POINT

# Start, lowest and highest value of each parameter.
_SEARCH = {"mean_reversion": (0.03, 0.0, 0.5), "volatility": (0.008, 1e-5, 0.05)}


class HullWhite(AffineModel):
    name: Literal["hull_white"] = "hull_white"
    mean_reversion: float

    def variance(self, time: ArrayLike) -> Floats:
        years = np.asarray(time)
        return np.asarray(
            self.volatility**2 * years * special.exprel(-2 * self.mean_reversion * years)
        )

    def slope(self, term: Floats) -> Floats:
        return np.asarray(term * special.exprel(-self.mean_reversion * term))

    def convexity(self, time: Floats, term: Floats) -> Floats:
        return np.exp(-(self.slope(term) ** 2) * self.variance(time) / 2)

    def probability_above(self, x: Floats, time: Floats, term: Floats) -> Floats:
        variance = self.variance(time)
        return np.asarray(special.ndtr(-(x + self.slope(term) * variance) / np.sqrt(variance)))

    def states(self, draws: Draws, step: float = 1.0) -> Floats:
        shocks = draws.normals[:, 0]
        decay, spread = np.exp(-self.mean_reversion * step), np.sqrt(self.variance(step))
        pull = self.slope(np.array(step)) * self.variance(step * np.arange(len(shocks)))
        x = np.zeros(shocks.shape)
        for t in range(len(x) - 1):
            x[t + 1] = decay * (x[t] + pull[t]) + spread * shocks[t]
        return x


def fit_hull_white(
    settings: HullWhiteSettings, curve: Curve, quotes: SwaptionQuotes | None
) -> HullWhite:
    """Return the model that fits the normal volatilities best, in the parameters not given."""
    given = settings.model_dump(exclude_none=True)
    free = [name for name in _SEARCH if name not in given]

    def model(values: Floats) -> HullWhite:
        return HullWhite.model_validate(given | dict(zip(free, values.tolist(), strict=True)))

    if not free:
        return model(np.zeros(0))
    assert quotes is not None
    swaps, quoted = Swaps(quotes, curve), quotes.volatility
    start, low, high = np.array([_SEARCH[name] for name in free]).T
    fit = optimize.least_squares(
        lambda values: (model(values).swaption_volatilities(curve, swaps) - quoted) / BASIS_POINT,
        start,
        bounds=(low, high),
        x_scale=start,
    )
    return model(fit.x)
