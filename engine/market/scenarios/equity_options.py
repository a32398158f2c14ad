"""Equity options at the money forward: the index's volatility by year, and their repricing."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.controls import Control, Record
from ...core.deferred import optimize, special
from ..curves.curve import Curve
from .batches import standard_error
from .draws import draw
from .models.protocol import RateModel
from .paths import Index, ScenarioSet
from .swaptions import root_mean_square

# The fit has draws of its own, so that the control tests it on scenarios that it has not seen.
_FITTING_SCENARIOS, _FITTING_SEED = 20 * 256, 2**40
_LOWEST, _HIGHEST = 1e-6, 2.0
_STANDARD_ERRORS = 3


@dataclass(frozen=True, eq=False)
class EquityQuotes:
    """Black's implied volatilities on the total return index, by rising whole years to expiry."""

    expiry: Ints
    volatility: Floats


class EquityOption(Record):
    """Implied volatilities. `simulated` is None where the scenarios do not reach."""

    expiry: int
    quoted: float
    simulated: float | None = None
    standard_error: float | None = None


def fit_equity_volatilities(
    quotes: EquityQuotes, model: RateModel, curve: Curve, correlation: float
) -> list[float]:
    """Return the index's own volatility in each year up to the last expiry.

    It is constant between expiries. A quote also holds the variance that comes from the rates, so
    each put is priced by Black's formula given a path of the rates, and averaged over such paths.
    """
    shape = (int(quotes.expiry[-1]), model.drivers, _FITTING_SCENARIOS)
    draws = draw("sobol", _FITTING_SEED, shape)
    deflator = ScenarioSet.rolled(model.simulate(curve, draws, 1), {}, draws.batch).deflator

    def gap(volatility: float, earlier: list[float], expiry: int, quoted: float) -> float:
        own = np.append(earlier, np.full(expiry - len(earlier), volatility))
        forward = np.exp(correlation * np.einsum("t,ts->s", own, draws.normals[:expiry, 0]))
        forward, strike = forward / forward.mean(), deflator[expiry] / deflator[expiry].mean()
        spread = np.sqrt((1 - correlation**2) * np.square(own).sum())
        d = np.log(forward / strike) / spread + spread / 2
        put = (strike * special.ndtr(spread - d) - forward * special.ndtr(-d)).mean()
        return float(put - (2 * special.ndtr(quoted * np.sqrt(expiry) / 2) - 1))

    found: list[float] = []
    for quote in zip(quotes.expiry.tolist(), quotes.volatility.tolist(), strict=True):
        # A quote that no volatility meets gets the nearest, and the control shows what is left.
        if gap(_LOWEST, found, *quote) >= 0:
            volatility = 0.0
        elif gap(_HIGHEST, found, *quote) <= 0:
            volatility = _HIGHEST
        else:
            volatility = optimize.brentq(gap, _LOWEST, _HIGHEST, (found, *quote), xtol=1e-10)
        found += [volatility] * (quote[0] - len(found))
    return found


def reprice_equity_options(
    quotes: EquityQuotes, curve: Curve, scenarios: ScenarioSet
) -> list[EquityOption]:
    """Return each quote beside the implied volatility of its put in the scenarios."""

    def option(expiry: int, quoted: float) -> EquityOption:
        if expiry > scenarios.years:
            return EquityOption(expiry=expiry, quoted=quoted)
        shortfall = 1 / curve.discount(expiry) - scenarios.indices[Index.EQUITY][expiry]
        puts = scenarios.deflator[expiry] * np.maximum(shortfall, 0)
        half_spread = special.ndtri((1 + min(puts.mean(), 0.999)) / 2)
        vega = np.sqrt(expiry / (2 * np.pi)) * np.exp(-(half_spread**2) / 2)
        return EquityOption(
            expiry=expiry,
            quoted=quoted,
            simulated=2 * half_spread / np.sqrt(expiry),
            standard_error=float(standard_error(puts, scenarios.batch)) / vega,
        )

    return list(map(option, quotes.expiry.tolist(), quotes.volatility.tolist()))


def equity_option_control(options: list[EquityOption], tolerance: float) -> Control | None:
    """Return the control of their repricing, or None if the scenarios reach none of them."""
    tested = [
        (o.simulated - o.quoted, o.standard_error) for o in options if o.simulated is not None
    ]
    if not tested:
        return None
    gap, noise = map(root_mean_square, np.array(tested).T)
    return Control.at_most(
        "scenarios: equity options are repriced",
        100 * gap,
        100 * (tolerance + _STANDARD_ERRORS * noise),
        "Root mean square gap between the scenarios' implied volatilities and the quotes, in "
        "percentage points. The limit is the tolerance plus three standard errors.",
    )
