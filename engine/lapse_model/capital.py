"""The lapse model's capital: each scenario's loss, interpolated between full revaluations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.controls import Control, Finding, about
from ..core.deferred import interpolate, stats
from .estimation import Simulation
from .exposure import (
    ALL_POLICIES,
    READINGS,
    SIDES,
    LapseExposure,
    acting,
)
from .quantiles import LEVEL, PERCENTILES
from .results import LapseModel, Reading
from .settings import BUSINESSES, Factors

_TOLERANCE = 0.02

ScenarioLosses = Mapping[str, Floats]


def interpolated_losses(exposure: LapseExposure, simulation: Simulation) -> ScenarioLosses:
    """By reading and scenario. Outside a fund the loss is linear in the share that leaves."""
    exposure = replace(exposure)  # what it keeps by row is let go with this copy
    share, losses = simulation.factors[exposure.business], {}
    shares = _spread(0.0, float(np.quantile(share, LEVEL)), float(share.max()))
    for reading in READINGS:
        loss = _through(shares, exposure.on_leaving(reading, shares), share)
        lasting, product = np.zeros(len(share)), np.ones(len(share))
        for side in SIDES:
            # On the root, in which the value of lapsing policies is nearly a polynomial.
            root = np.sqrt(acting(reading, side, simulation.factors[side])) - 1
            product *= root
            ends = np.array([root.min(), root.max()])
            if len(nodes := _spread(0.0, *ends, *ends / 2)):
                rises = exposure.on_changing(reading, side, ((1 + nodes) ** 2).tolist())
                everyone, leavers = (_through(nodes, each, root) for each in rises)
                loss += everyone - share * leavers
                lasting += everyone
        if exposure.sides_interact and product.any():
            # What both sides add together is measured once, and scaled by their product.
            at = int(np.argsort(np.abs(product))[int(LEVEL * len(product))])
            both = Factors(**{side: float(simulation.factors[side][at]) for side in SIDES})
            loss += (exposure.loss(reading, both) - lasting[at]) * product / (product[at] or np.inf)
        losses[reading] = loss
    return losses


def _spread(origin: float, *nodes: float) -> Floats:
    """Without those that nearly repeat another, or the origin, where the loss is 0."""
    kept = [origin]
    for node in nodes:
        if np.abs(np.array(kept) - node).min() > 1e-4:
            kept.append(node)
    return np.array(kept[1:])


def _through(nodes: Floats, values: Floats, at: Floats) -> Floats:
    if not len(nodes):
        return np.zeros(len(at))
    order = np.argsort(x := np.append(nodes, 0))
    return np.asarray(interpolate.CubicSpline(x[order], np.append(values, 0)[order])(at))


def lapse_capital(
    simulation: Simulation,
    parts: Mapping[str, LapseExposure],
    losses: Sequence[ScenarioLosses],
    what_if: Factors | None,
    left_out: Sequence[str],
) -> LapseModel:
    """Return the model's results. `left_out` names the externally modelled portfolios."""
    estimation = simulation.estimation
    nothing = np.zeros(estimation.scenarios)
    readings = {
        name: _reading(
            name, sum((each[name] for each in losses), nothing), simulation, parts, what_if
        )
        for name in READINGS
    }
    checks = about("lapse model", (_check(name, each) for name, each in readings.items()))
    notes = {
        "controls": [*estimation.controls, *checks],
        "findings": [*estimation.findings, *about("lapse model", _findings(left_out))],
    }
    rates = {n: each.corners[each.used].upper for n, each in estimation.mass_transfer.items()}
    return LapseModel(
        mass_transfer={business: rates.get(business) for business in BUSINESSES},
        scr=readings[ALL_POLICIES].scr,
        readings=readings,
        estimation=estimation.model_copy(update=notes),
    )


def _reading(
    name: str,
    loss: Floats,
    simulation: Simulation,
    parts: Mapping[str, LapseExposure],
    what_if: Factors | None,
) -> Reading:
    order, count = np.argsort(loss, kind="stable"), len(loss)
    critical = int(order[int(np.ceil(LEVEL * count)) - 1])
    # The number of losses below the true quantile is binomial, whatever their law.
    first, last = (int(each) for each in stats.binom.interval(0.95, count, LEVEL))
    factors = simulation.scenario(critical)
    by_part = {label: part.loss(name, factors) for label, part in parts.items()}
    return Reading(
        scr=max(loss[critical], 0.0),
        quantile=loss[critical],
        low=loss[order[first - 1]],
        high=loss[order[last]],
        mean=loss.mean(),
        critical=factors,
        revalued=sum(by_part.values()),
        by_part=by_part,
        quantiles=np.quantile(loss, PERCENTILES).tolist(),
        what_if=sum(part.loss(name, what_if) for part in parts.values()) if what_if else None,
    )


def _check(name: str, reading: Reading) -> Control:
    return Control.at_most(
        f"the interpolation holds at the critical scenario, for {name.replace('_', ' ')}",
        reading.quantile - reading.revalued,
        _TOLERANCE * sum(map(abs, reading.by_part.values())) + 0.01,
        "The interpolated loss less a full revaluation. The limit is 2% of the portfolios' and "
        "funds' losses, without netting.",
    )


def _findings(supplied: Sequence[str]) -> Iterator[Finding]:
    if supplied:
        yield Finding(
            subject="supplied business left out",
            text=f"The model cannot revalue {', '.join(supplied)}, which the standard formula has.",
        )
