"""The test of market consistency: do the scenarios give the market's swaption prices?"""

import numpy as np

from ...core.controls import Control, Record
from ..curves.curve import Curve
from .models.protocol import BASIS_POINT, RateModel
from .paths import ScenarioSet
from .swaptions import Swaps, SwaptionQuotes, root_mean_square, simulated_volatilities

_STANDARD_ERRORS = 3


class Swaption(Record):
    """One swaption's normal volatilities. `simulated` is None where the scenarios do not reach."""

    expiry: int
    tenor: int
    quoted: float
    formula: float | None
    simulated: float | None
    standard_error: float | None


class Repricing(Record):
    """The swaptions repriced. Gaps and noise are root mean squares, in normal volatility."""

    swaptions: list[Swaption]
    unused: int
    formula_gap: float | None
    simulated_gap: float | None
    noise: float | None

    def control(self, tolerance: float) -> Control | None:
        if self.simulated_gap is None or self.noise is None:
            return None
        return Control.at_most(
            "scenarios: swaptions are repriced",
            self.simulated_gap / BASIS_POINT,
            (tolerance + _STANDARD_ERRORS * self.noise) / BASIS_POINT,
            "Root mean square gap between the scenarios' normal volatilities and the quotes, in "
            "basis points. The limit is the tolerance plus three standard errors.",
        )


def reprice(
    quotes: SwaptionQuotes, curve: Curve, scenarios: ScenarioSet, model: RateModel | None
) -> Repricing:
    """Return each quote beside its volatility in the model and in the scenarios."""
    formula, simulated, errors = np.full((3, len(quotes)), np.nan)
    if model:
        formula = model.swaption_volatilities(curve, Swaps(quotes, curve))
    reached = (quotes.expiry < scenarios.years) & (quotes.tenor <= scenarios.terms)
    if tested := quotes.take(reached):
        simulated[reached], errors[reached] = simulated_volatilities(tested, curve, scenarios)
    columns = (quotes.expiry, quotes.tenor, quotes.volatility, formula, simulated, errors)
    rows = (
        [None if np.isnan(cell) else cell for cell in row] for row in zip(*columns, strict=True)
    )
    return Repricing(
        swaptions=[
            Swaption.model_validate(dict(zip(Swaption.model_fields, row, strict=True)))
            for row in rows
        ],
        unused=quotes.unused,
        formula_gap=root_mean_square(formula - quotes.volatility) if model else None,
        simulated_gap=root_mean_square(simulated[reached] - tested.volatility) if tested else None,
        noise=root_mean_square(errors[reached]) if tested else None,
    )
