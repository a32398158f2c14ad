"""Fits the LIBOR market model, in its chosen variant, to swaptions."""

import numpy as np

from ....core.arrays import Floats
from ....core.deferred import optimize
from ...curves.curve import Curve
from ..settings import LmmSettings, Variant
from ..swaptions import Swaps, SwaptionQuotes
from .lmm import KNOTS, Lmm
from .protocol import BASIS_POINT

_NAMES = ("near", "far", "hump", "decay", "twist")
# A parameter that strays by its `spread` costs as much as this error in every quote. So what the
# quotes leave open stays near its start.
_COST_OF_STRAYING = 0.3 * BASIS_POINT


def fit_lmm(
    settings: LmmSettings, variant: Variant, curve: Curve, quotes: SwaptionQuotes | None
) -> Lmm:
    """Return the LMM of this variant that fits the swaptions' normal volatilities best."""
    fixed = settings.model_dump(exclude={"volatility"})
    fixed["variant"] = variant
    if settings.volatility is not None:
        return Lmm(**fixed, near=settings.volatility, far=settings.volatility)
    assert quotes is not None
    swaps, mean = Swaps(quotes, curve), max(quotes.volatility.mean(), BASIS_POINT)
    start, spread, low, high = np.array(
        [
            (mean, mean, 0, 10 * mean),
            (mean, mean, 0, 10 * mean),
            (mean / 100, mean / 3, 0, 10 * mean),
            (0.2, 0.3, 0.02, 2),
            (0.4, 0.2, 0.05, 1.2),
            *[(1, 0.3, 0.1, 3)] * len(KNOTS),
        ]
    ).T

    def model(values: Floats) -> Lmm:
        named, scales = np.split(values, [len(_NAMES)])
        return Lmm(**fixed, **dict(zip(_NAMES, named, strict=True)), scales=tuple(scales))

    def residuals(values: Floats) -> Floats:
        gaps = model(values).swaption_volatilities(curve, swaps) - quotes.volatility
        straying = _COST_OF_STRAYING * (values - start) / spread
        return np.asarray(np.append(gaps / np.sqrt(len(gaps)), straying) / BASIS_POINT)

    return model(
        optimize.least_squares(residuals, start, bounds=(low, high), x_scale=spread, ftol=1e-5).x
    )
