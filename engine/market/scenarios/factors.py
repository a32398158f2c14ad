"""Credit and inflation: levels by which the payments of some bonds are multiplied.

Each is independent of the risk-free rates, so a bond's price is the risk-free price of its expected
payments. Each has draws of its own, so switching it on leaves the other paths as they are.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.deferred import special
from ..curves.curve import Curve
from .draws import Draws
from .models.cir import Cir
from .models.hull_white import HullWhite
from .paths import Factor, ZeroCurves, accumulated
from .settings import CREDIT_STEPS, CreditSettings, InflationSettings, ScenarioSettings

# The streams of `Draws`. The rate models take lower numbers.
_INFLATION, _SPREADS, _DEFAULTS = 101, 102, 103
_OTHER_SEED = 2**50


@dataclass(frozen=True)
class FactorKind:
    """`level` is its key and its column in a scenario file, and `rates` starts the columns of its
    zero rates. A level is expected to move by (1 + rate) to the power `sign` in each year."""

    level: str
    rates: str
    sign: int
    bonds: str
    rate_title: str

    def column(self, term: int) -> str:
        return f"{self.rates}_{term}"

    def zero_rates(self, growth: Floats, terms: Floats | int) -> Floats:
        return np.asarray(np.expm1(self.sign * np.log(growth) / terms))


INFLATION = FactorKind(
    "price_index", "inflation", 1, "inflation-linked bonds", "One-year inflation"
)
CREDIT = tuple(
    FactorKind(
        f"credit_{step}",
        f"spread_{step}",
        -1,
        f"bonds of credit step {step}" if step.isdigit() else f"{step} bonds",
        f"One-year spread, {'step ' if step.isdigit() else ''}{step}",
    )
    for step in CREDIT_STEPS
)
FACTORS = {kind.level: kind for kind in (INFLATION, *CREDIT)}


def simulated_factors(
    settings: ScenarioSettings, draws: Draws, terms: int, inflation: Curve
) -> dict[str, Factor]:
    """Return the factors that are switched on. `inflation` has today's break-even rates."""
    factors = dict(_credit(settings.credit, draws, terms)) if settings.credit else {}
    if settings.inflation:
        return {INFLATION.level: _inflation(settings.inflation, draws, terms, inflation), **factors}
    return factors


def _normals(draws: Draws, stream: int) -> Floats:
    return draws.stream(stream).standard_normal(draws.normals[:, 0].shape)


def _next_year(curves: ZeroCurves, draws: Draws) -> Floats:
    years = range(len(curves.state))
    return np.array([curves.prices(t, draws.batch, terms=slice(1))[0] for t in years])


def _inflation(settings: InflationSettings, draws: Draws, terms: int, today: Curve) -> Factor:
    """Minus inflation is a Hull-White rate, whose discount factors are the rises in prices."""
    today = today.extended(len(draws.normals) + terms)
    rises = Curve.from_discount(today.maturities, 1 / today.discount(today.maturities))
    own = Draws(_normals(draws, _INFLATION)[:, None], draws.batch, draws.seed)
    curves = HullWhite(**dict(settings)).simulate(rises, own, terms)
    return Factor(accumulated(_next_year(curves, draws)), curves)


def _credit(settings: CreditSettings, draws: Draws, terms: int) -> Iterator[tuple[str, Factor]]:
    """Each spread is a CIR rate, whose discount factors are what defaults are expected to leave."""
    with_equity, loss = settings.equity_correlation, settings.loss_given_default
    equitys_own = draws.normals[:, -2]  # the part of its shock that is independent of the rates
    shocks = with_equity * equitys_own + np.sqrt(1 - with_equity**2) * _normals(draws, _SPREADS)
    shared = Draws(shocks[:, None], draws.batch, _OTHER_SEED + draws.seed)
    economy, together = _normals(draws, _DEFAULTS), settings.default_correlation
    for step, kind in zip(CREDIT_STEPS, CREDIT, strict=True):
        if (spread := settings.spreads.get(step)) is None:
            continue
        force = float(np.log1p(spread))
        model = Cir(
            mean_reversion=settings.mean_reversion,
            long_run_mean=force,
            start=force,
            volatility=settings.volatility * np.sqrt(force),
        )
        curves = model.simulate(Curve.flat(spread).extended(len(shocks) + terms), shared, terms)
        # Vasicek's share of a large portfolio that defaults. Its mean is `chance`.
        expected = 1 - _next_year(curves, draws)
        chance = np.clip(expected / loss, 0, 1)
        defaults = special.ndtr(
            (special.ndtri(chance) + np.sqrt(together) * economy) / np.sqrt(1 - together)
        )
        yield kind.level, Factor(accumulated(1 - expected - loss * (defaults - chance)), curves)
