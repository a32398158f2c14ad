"""Estimates the four factors, and simulates them together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.controls import Control, Finding, about
from ..core.deferred import stats
from ..core.faults import Fault, InputError
from ..core.values import Value
from ..market.curves.curve import Curve
from . import real_world
from .long_term import long_term
from .mass_transfer import mass_transfer
from .results import Dependence, Estimation, MassTransfer
from .settings import BUSINESSES, Driver, Factors, LapseData

TAIL_LEVELS = [0.1, 0.05, 0.02, 0.01, 0.005]
LONG_TERM_OF = {"traditional": "negative_strain", "unit_linked": "positive_strain"}
_MOSTLY_OUTSIDE = 0.5


@dataclass(frozen=True, eq=False)
class Simulation(Value):
    """`factors` has each field of `Factors`, by scenario."""

    estimation: Estimation
    factors: Mapping[str, Floats]

    def scenario(self, number: int) -> Factors:
        return Factors(**{n: float(v[number]) for n, v in self.factors.items()})


def simulate(data: LapseData, curve: Curve) -> Simulation:
    settings, random = data.settings, np.random.default_rng([data.settings.seed, 1])
    future = (
        real_world.simulate(settings.real_world, curve, settings.count, random)
        if (data.scenarios is None)
        else {
            # Each row is used equally often, each time with new residuals.
            driver: np.tile(values, -(-settings.count // len(values)))
            for driver, values in data.scenarios.items()
        }
    )
    count = len(next(iter(future.values())))
    normals = dict(zip(BUSINESSES, random.standard_normal((2, count)), strict=True))
    seeds = dict(zip(BUSINESSES, random.integers(2**62, size=2).tolist(), strict=True))
    masses, terms, factors = {}, {}, dict[str, Floats]()
    for business, history in data.histories.items():
        given, lasting = getattr(settings, business), LONG_TERM_OF[business]
        try:
            masses[business], factors[business] = mass_transfer(
                history, future, normals[business], settings
            )
        except ArithmeticError as error:
            raise InputError(Fault(given.history, f"{error}; try fewer drivers")) from None
        terms[lasting], factors[lasting] = long_term(
            history, given, factors[business], seeds[business], settings
        )
    dependence = list(_dependence(factors, future))
    for business, other in zip(BUSINESSES, reversed(BUSINESSES), strict=True):
        if business not in data.histories:
            factors[business] = factors[other]
            factors[LONG_TERM_OF[business]] = factors[LONG_TERM_OF[other]]
    estimation = Estimation(
        scenarios=count,
        mass_transfer=dict(masses.items()),
        long_term=terms,
        tail_levels=TAIL_LEVELS,
        dependence=dependence,
        controls=about(
            "lapse model", (_control(n, m, settings.normality) for n, m in masses.items())
        ),
        findings=about(
            "lapse model",
            [*data.findings, *(f for n, m in masses.items() for f in _findings(n, m))],
        ),
    )
    return Simulation(estimation, factors)


def _dependence(
    factors: Mapping[str, Floats], future: Mapping[Driver, Floats]
) -> Iterator[Dependence]:
    """The bad tails are his: high rates, low equity, and a factor that is high, except for C."""
    for name, factor in factors.items():
        bad_factor = -factor if name == "negative_strain" else factor
        for driver, values in future.items():
            if not (np.ptp(values) and np.ptp(factor)):
                continue
            bad = -values if driver == "equity_return" else values
            one, other = (
                np.quantile(each, 1 - np.array(TAIL_LEVELS)) for each in (bad_factor, bad)
            )
            centred = [(each - each.mean()) / each.std() for each in (factor, values)]
            yield Dependence(
                factor=name,
                driver=driver,
                pearson=np.mean(centred[0] * centred[1]),
                kendall=stats.kendalltau(factor, values).statistic,
                tail=[np.mean(bad[bad_factor >= a] >= b) for a, b in zip(one, other, strict=True)],
            )


def _control(business: str, model: MassTransfer, level: float) -> Control:
    best = max(each.normality for each in model.candidates)
    return Control.at_most(
        f"a candidate for {business} has normal residuals",
        1 - best,
        1 - level,
        "1 less the highest p-value among the candidates. If none passes, the one with the highest "
        "R² is used, and its normal law may miss the true tail.",
    )


def _findings(business: str, model: MassTransfer) -> Iterator[Finding]:
    if model.outside_history > _MOSTLY_OUTSIDE:
        yield Finding(
            subject=f"{business} extrapolates",
            text=f"In {model.outside_history:.0%} of the scenarios a driver lies outside the range "
            "that the history has seen.",
        )
