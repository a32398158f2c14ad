"""Estimates CIR from a history of a short rate (Kuzminskaya 2017, ch. 3), in decimals and years."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ....core.arrays import Floats
from ....core.controls import Record
from ....core.deferred import linear_model, numdiff, optimize, special

# κ, θ and σ. A history without mean reversion drives the search to an edge.
_LOWEST, _HIGHEST = np.array([1e-3, 1e-4, 1e-4]), np.array([50.0, 1.0, 2.0])


@dataclass(frozen=True, eq=False)
class RateHistory:
    """The fixings of a short rate, in order of date. `shift` makes every rate positive."""

    dates: NDArray[np.datetime64]
    rates: Floats
    shift: float = 0.0

    @property
    def levels(self) -> Floats:
        return self.rates + self.shift

    @property
    def steps(self) -> Floats:
        return np.asarray(np.diff(self.dates) / np.timedelta64(1, "D") / 365.25)


class CirEstimate(Record):
    """Estimates of κ, θ and σ. One at the edge of its range has no standard errors."""

    first: date
    last: date
    observations: int
    shift: float
    least_squares: list[float]
    maximum_likelihood: list[float]
    standard_errors: list[float] | None
    log_likelihood: float
    feller_ratio: float
    """2κθ/σ². From 1 on, the process never reaches 0."""
    feller_holds: bool


def least_squares_start(levels: Floats, steps: Floats) -> Floats:
    """Return starting values from the Euler step, which is linear in κθ and κ: (3.4), (3.5)."""
    root = np.sqrt(levels[:-1] * steps)
    design = np.column_stack([steps, -levels[:-1] * steps]) / root[:, None]
    fit = linear_model.OLS(np.diff(levels) / root, design).fit()
    pull, speed = fit.params
    return np.array([speed, pull / speed, fit.resid.std()])


def log_likelihood(parameters: Floats, levels: Floats, steps: Floats) -> float:
    """Return (3.6), with the Bessel function scaled by exp(−z), since it overflows otherwise."""
    speed, mean, volatility = parameters
    c = 2 * speed / (volatility**2 * -np.expm1(-speed * steps))
    log_u, log_v = np.log(c * levels[:-1]) - speed * steps, np.log(c * levels[1:])
    root_u, root_v = np.exp(log_u / 2), np.exp(log_v / 2)
    order = 2 * speed * mean / volatility**2 - 1
    bessel = np.fmax(special.ive(order, 2 * root_u * root_v), np.finfo(float).tiny)
    terms = np.log(c) - (root_u - root_v) ** 2 + order / 2 * (log_v - log_u) + np.log(bessel)
    return float(terms.sum())


def estimate(history: RateHistory) -> CirEstimate:
    """Return the maximum likelihood estimate of CIR from the history."""
    levels, steps = history.levels, history.steps
    start = least_squares_start(levels, steps)

    def cost(logarithms: Floats) -> float:
        return -log_likelihood(np.exp(logarithms), levels, steps)

    plausible = start if (start > 0).all() else np.array([0.05, levels.mean(), start[2]])
    low, high = np.log(_LOWEST), np.log(_HIGHEST)
    found = optimize.minimize(
        cost,
        np.clip(np.log(plausible), low + 0.5, high - 0.5),
        method="Nelder-Mead",
        bounds=np.column_stack([low, high]),
        options={"xatol": 1e-6, "fatol": 1e-8, "maxfev": 3000},
    )
    if not found.success:
        raise ArithmeticError(f"the likelihood of the rate history has no maximum: {found.message}")
    speed, mean, volatility = best = np.exp(found.x)
    inside = np.minimum(found.x - low, high - found.x).min() > 1e-3
    return CirEstimate(
        first=history.dates[0].item(),
        last=history.dates[-1].item(),
        observations=len(levels),
        shift=history.shift,
        least_squares=start.tolist(),
        maximum_likelihood=best.tolist(),
        standard_errors=_standard_errors(best, levels, steps) if inside else None,
        log_likelihood=-found.fun,
        feller_ratio=2 * speed * mean / volatility**2,
        feller_holds=bool(2 * speed * mean >= volatility**2),
    )


def _standard_errors(best: Floats, levels: Floats, steps: Floats) -> list[float] | None:
    """Return the parameters' standard errors from the observed information, if it gives any."""
    information = -numdiff.approx_hess3(best, log_likelihood, 1e-3 * best, args=(levels, steps))
    if np.linalg.eigvalsh(information)[0] <= 0:
        return None
    return [float(each) for each in np.sqrt(np.diag(np.linalg.inv(information)))]
