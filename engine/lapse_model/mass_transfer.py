"""Factors A and B: the share that leaves within a year (Boros 2014, §7.1)."""

from collections.abc import Callable, Iterator, Mapping
from itertools import product

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.deferred import special, stats
from .quantiles import CORNERS, INTERVAL, PERCENTILES, corner
from .regression import robust_fit
from .results import Candidate, MassTransfer, ObservedPeriod
from .settings import Driver, History, LapseModelSettings

Function = Callable[[Floats], Floats]

# H, and its inverse.
LINKS: dict[str, tuple[Function, Function]] = {
    "logit": (lambda x: special.expit(x), lambda p: special.logit(p)),
    "probit": (lambda x: special.ndtr(x), lambda p: special.ndtri(p)),
}
TRANSFORMS: dict[str, Function] = {
    "identity": np.asarray,
    "square": np.square,
    "log": np.log,
    "discount": lambda x: 1 / (1 + x),
}


def _argument(driver: str, values: Floats) -> Floats:
    return 1 + values if driver == "equity_return" else values


def _design(transforms: Mapping[str, str], drivers: Mapping[Driver, Floats], rows: int) -> Floats:
    columns = [
        TRANSFORMS[transforms[d]](_argument(d, v)) for d, v in drivers.items() if d in transforms
    ]
    return np.column_stack([np.ones(rows), *columns])


def candidates(history: History, future: Mapping[Driver, Floats]) -> Iterator[Candidate | None]:
    """Those whose transforms are defined on the history and in every scenario. None stands for one
    whose iteration does not settle."""

    def defined(driver: Driver) -> list[str]:
        lowest = min(_argument(driver, each[driver]).min() for each in (history.drivers, future))
        return [name for name in TRANSFORMS if name != "log" or lowest > 0]

    for link, *names in product(LINKS, *map(defined, history.drivers)):
        transforms: dict[str, str] = dict(zip(history.drivers, names, strict=True))
        x, y = (
            _design(transforms, history.drivers, len(history.rates)),
            LINKS[link][1](history.rates),
        )
        fit = robust_fit(x, y)
        residuals = y - x @ fit.coefficients
        if not fit.settled:
            yield None
            continue
        foreseen = LINKS[link][0](_without_own_period(x, y, fit.weights, history.period))
        yield Candidate(
            link=link,
            transforms=transforms,
            coefficients=fit.coefficients.tolist(),
            r_squared=1 - (residuals**2).sum() / ((y - y.mean()) ** 2).sum(),
            normality=_normality(residuals),
            out_of_sample=np.sqrt(np.mean((foreseen - history.rates) ** 2)),
        )


def _normality(residuals: Floats) -> float:
    """Shapiro and Wilk's test, and Student's of a mean of 0. A perfect fit passes."""
    if np.ptp(residuals) < 1e-9:
        return 1.0
    mean = residuals.mean() / stats.sem(residuals)
    centred = 2 * special.stdtr(len(residuals) - 1, -abs(mean))
    return float(min(stats.shapiro(residuals[:5_000], axis=None).pvalue, centred))


def _without_own_period(x: Floats, y: Floats, weights: Floats, period: Ints) -> Floats:
    """Each row's prediction from the other periods, which keep their robust weights."""
    x, place = np.linalg.qr(x)[0], np.unique(period, return_inverse=True)[1]
    others = weights * (place != np.arange(place.max() + 1)[:, None])
    moments = np.einsum("pk,ki,kj->pij", others, x, x)
    coefficients = np.einsum("pij,pj->pi", np.linalg.pinv(moments), others @ (x * y[:, None]))
    return np.asarray((x * coefficients[place]).sum(axis=1))


def mass_transfer(
    history: History,
    future: Mapping[Driver, Floats],
    normal: Floats,
    settings: LapseModelSettings,
) -> tuple[MassTransfer, Floats]:
    """The model, and its rate in each scenario. `normal` has the residual's standard draws."""
    tried = list(candidates(history, future))
    ranked = sorted(filter(None, tried), key=lambda each: -each.r_squared)
    if not ranked:
        raise ArithmeticError("no candidate's iteration settles")
    chosen = next((n for n, c in enumerate(ranked) if c.normality >= settings.normality), 0)
    model, rows = ranked[chosen], len(history.rates)
    (link, inverse), coefficients = LINKS[model.link], np.array(model.coefficients)
    fitted = _design(model.transforms, history.drivers, rows) @ coefficients
    residuals = inverse(history.rates) - fitted
    same_order = {driver: future[driver] for driver in history.drivers}
    level = np.einsum("kj,j->k", _design(model.transforms, same_order, len(normal)), coefficients)

    means, deviations = normal_intervals(residuals)
    laws = [(means[one], deviations[other]) for one, other in CORNERS]
    rates = [link(level + mean + deviation * normal) for mean, deviation in laws]
    corners = [corner(*each) for each in zip(CORNERS, laws, rates, strict=True)]
    worst = int(np.argmax([each.upper for each in corners]))
    used = worst if settings.residual_law == "worst_corner" else 0
    outside = [(future[d] < v.min()) | (future[d] > v.max()) for d, v in history.drivers.items()]
    found = MassTransfer(
        observations=rows,
        candidates=ranked,
        undefined=len(LINKS) * len(TRANSFORMS) ** len(history.drivers) - len(tried),
        unsettled=len(tried) - len(ranked),
        chosen=chosen,
        fitted=fitted.tolist(),
        residuals=residuals.tolist(),
        corners=corners,
        used=used,
        mean=rates[used].mean(),
        outside_history=float(np.any(outside, axis=0).mean()),
        history=list(_by_period(history, link(fitted))),
        quantiles={
            name: np.quantile(rates[place], PERCENTILES).tolist()
            for name, place in (("estimate", 0), ("used", used))
        },
    )
    return found, rates[used]


def _by_period(history: History, fitted: Floats) -> Iterator[ObservedPeriod]:
    for period in np.unique(history.period):
        rows = history.period == period
        own = history.observed[rows & history.own]
        yield ObservedPeriod(
            year=period / history.periods_per_year,
            observed=history.observed[rows].mean(),
            fitted=fitted[rows].mean(),
            own=own.mean() if len(own) else None,
        )


def normal_intervals(sample: Floats) -> tuple[dict[str, float], dict[str, float]]:
    """Of the mean and of the deviation: the maximum likelihood estimate, and exact bounds."""
    size, mean, deviation = len(sample), float(sample.mean()), float(sample.std())
    half = stats.t.interval(INTERVAL, size - 1)[1] * deviation / np.sqrt(size - 1)
    high, low = deviation * np.sqrt(size / np.array(stats.chi2.interval(INTERVAL, size - 1)))
    return (
        {"estimate": mean, "low": mean - half, "high": mean + half},
        {"estimate": deviation, "low": low, "high": high},
    )
