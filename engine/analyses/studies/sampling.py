"""Many samples of one portfolio, against its exact value (Lundahl 2017, §4.3 and chapter 5)."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import product
from typing import get_args

import numpy as np

from ...close.compress import sample_plan
from ...compression.account import Z_95
from ...compression.designs import logistic
from ...compression.sampling import Plan
from ...core.arrays import Floats
from ...core.controls import Control, Record, about
from ...core.deferred import stats
from ...core.faults import Fault, InputError
from ...core.kernels.threads import map_in_order
from ...products.methods import Design
from ...valuation.close import Close
from ...valuation.valuer import Valuer
from ..explain import economy_of
from .subjects import with_method

# His table 4.1, and the midpoint that he went on to choose.
STEEPNESS = [10.0**-power for power in range(1, 11)]
MIDPOINTS = [*range(10_000, 100_001, 10_000), 400_000]
_ESTIMATORS = ("pi", "regression")
_FEWEST_REPEATS, _MOST_REPEATS = 20, 100_000
_FALSE_ALARM, _Z_999 = 1e-3, 3.3
# The regression estimator has a bias of the order of 1/n. This much leaves a coverage of 94.5%.
_HARMLESS_BIAS = 0.2
_QUANTILES = (np.arange(100) + 0.5) / 100


class Spread(Record):
    """Of an estimator over the samples. `stated` is the root mean square of its stated errors,
    and `quantiles` are those of its misses, in standard deviations, at 0.5%, 1.5% and so on."""

    estimator: str
    stratum: str
    exact: float
    mean: float
    deviation: float
    stated: float
    coverage: float
    quantiles: list[float]


class Trial(Record):
    """The spreads are for each estimator: the whole portfolio first, then any strata."""

    design: str
    valuation_date: date
    rows: int
    mean_drawn: float
    repeats: int
    spreads: list[Spread]


class GridPoint(Record):
    """One sample of the logistic design, with no floor. `misses` are amounts, by estimator."""

    steepness: float
    midpoint: float
    share: float
    misses: dict[str, float]


class SamplingStudy(Record):
    portfolio: str
    size_column: str
    grid: list[GridPoint]
    own: Trial
    other_designs: list[Trial]
    other_quarter: Trial | None
    controls: list[Control]


def study(close: Close, name: str, repeats: int, other: Close | None) -> SamplingStudy:
    if not _FEWEST_REPEATS <= repeats <= _MOST_REPEATS:
        raise InputError(Fault("repeats", f"must lie from {_FEWEST_REPEATS} to {_MOST_REPEATS:,}"))
    close, day = with_method(close, name, "sample"), close.settings.valuation_date
    plan, values = sample_plan(close.unit_of(name), name, close.market), _exact(close, name)
    own, again = trial(plan, values, repeats, day), None
    if other:
        other.portfolio(name)
        same = with_method(other, name, "sample", **dict(plan.settings) | {"precision": None})
        later = other.settings.valuation_date
        again = trial(
            sample_plan(same.unit_of(name), name, same.market), _exact(same, name), repeats, later
        )
    rivals = [
        trial(plan.changed(design=design), values, max(repeats // 10, _FEWEST_REPEATS), day)
        for design in get_args(Design)
        if design != plan.settings.design
    ]
    return SamplingStudy(
        portfolio=name,
        size_column=plan.settings.size or plan.frame.largest_amount(),
        grid=list(_grid(plan, values)),
        own=own,
        other_designs=rivals,
        other_quarter=again,
        controls=about(name, controls(own, plan.settings.estimator)),
    )


def _exact(close: Close, name: str) -> Floats:
    portfolio = close.portfolios[name]
    valuer = Valuer(portfolio.product, portfolio.population, economy_of(close, name))
    return valuer.best_estimates()


def trial(plan: Plan, values: Floats, repeats: int, day: date) -> Trial:
    plans = [plan.changed(estimator=each) for each in _ESTIMATORS]

    def once(seed: int) -> tuple[int, Floats]:
        drawn, found = plan.draw(seed), []
        for each in plans:
            sample, y = each.weigh(drawn), values[drawn]
            parts = (sample.weights * y, sample.terms(y[None])[0] ** 2)
            found.append([[part.sum(), *sample.by_stratum(part)] for part in parts])
        return len(drawn), np.array(found)

    seeds = range(plan.settings.seed, plan.settings.seed + repeats)
    sizes, found = zip(once(seeds[0]), *map_in_order(once, seeds[1:]), strict=True)
    exact = [values.sum(), *np.bincount(plan.strata.of, values)]
    names = ["all", *plan.strata.names * (len(plan.strata.names) > 1)]
    table = np.moveaxis(np.array(found), 0, -1)  # [estimator, estimate | variance, stratum, sample]
    return Trial(
        design=plan.settings.design,
        valuation_date=day,
        rows=len(values),
        mean_drawn=float(np.mean(sizes)),
        repeats=repeats,
        spreads=[
            _spread(estimator, stratum, exact[s], table[e, 0, s], table[e, 1, s])
            for e, estimator in enumerate(_ESTIMATORS)
            for s, stratum in enumerate(names)
        ],
    )


def _spread(
    estimator: str, name: str, exact: float, estimates: Floats, variances: Floats
) -> Spread:
    rounding = 1e-9 * abs(exact)  # all that a stratum misses by if it is taken whole
    misses = np.where(np.abs(estimates - exact) > rounding, estimates - exact, 0.0)
    deviation = float(misses.std(ddof=1))
    return Spread(
        estimator=estimator,
        stratum=name,
        exact=exact,
        mean=exact + misses.mean(),
        deviation=deviation,
        stated=np.sqrt(variances.mean()),
        coverage=float(np.mean(np.abs(misses) <= Z_95 * np.sqrt(variances))),
        quantiles=np.quantile(misses / (deviation or 1), _QUANTILES).tolist(),
    )


def _grid(plan: Plan, values: Floats) -> Iterator[GridPoint]:
    uniform = plan.frame.chances(plan.settings.seed)
    estimators = {
        each: plan.changed(estimator=each, design="logistic").estimator for each in _ESTIMATORS
    }

    def once(point: Sequence[float]) -> GridPoint:
        chance = logistic(plan.frame, plan.settings.size, *point)
        drawn = np.flatnonzero(uniform < chance)
        misses = {
            name: (each.weigh(drawn, chance[drawn]).weights * values[drawn]).sum() - values.sum()
            for name, each in estimators.items()
        }
        share = len(drawn) / len(values)
        return GridPoint(steepness=point[0], midpoint=point[1], share=share, misses=misses)

    return map_in_order(once, product(STEEPNESS, MIDPOINTS))


def controls(found: Trial, estimator: str) -> Iterator[Control]:
    whole = next(each for each in found.spreads if each.estimator == estimator)
    yield Control.at_most(
        "the estimates have no bias that matters",
        whole.mean - whole.exact,
        whole.deviation * (_HARMLESS_BIAS + _Z_999 / np.sqrt(found.repeats)),
        "The mean of the estimates less the exact value. The limit is a fifth of their standard "
        "deviation, and the mean's own error at 99.9%.",
    )
    yield Control.at_most(
        "the 95% intervals hold the exact value",
        1 - whole.coverage,
        stats.binom.isf(_FALSE_ALARM, found.repeats, 0.05) / found.repeats,
        "The share of intervals that miss. True ones exceed the limit once in 1,000 studies.",
    )
