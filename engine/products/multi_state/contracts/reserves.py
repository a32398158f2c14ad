"""A multi-state contract's reserve by every method of Balau (2014)."""

from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from ....basis.life_risks import LifeRisk, shift_for
from ....market.curves.curve import Curve
from ....rules.rules import Rules, correlated
from . import linearised
from .contract import Contract
from .results import Aggregation, Reserves, Scheffe, Stretch, TransitionResult
from .solver import Solution, Solver, level_premium
from .terms import items
from .wording import band_in_words, benefit, duration_in_words, rate_in_words

BIOMETRIC = (LifeRisk.MORTALITY, LifeRisk.LONGEVITY, LifeRisk.DISABILITY)

_LEAST_STEPS = 8  # a month's; the gradient is of second order only


def reserves_of(contract: Contract, curve: Curve, rules: Rules) -> Reserves:
    given, premium = contract.settings, None
    if given.solves_premium:
        tariff = curve if given.interest is None else Curve.flat(given.interest)
        premium = level_premium(contract, tariff, _LEAST_STEPS)
    solver = Solver(contract, curve, premium or 0.0, _LEAST_STEPS)
    best, worst, signed = solver.best_estimate, solver.worst_case(), solver.sum_at_risk()
    methods = {"best_estimate": best, "worst_case": worst, "sum_at_risk": signed}
    standard = {risk: solver.stressed(shift_for(risk, rules)).reserve for risk in BIOMETRIC}
    return Reserves(
        **given.model_dump(include={"name", "states", "initial_state", "entry_age", "end_age"}),
        discrete=contract.discrete,
        steps_per_year=solver.grid.steps_per_year,
        premium=premium,
        best_estimate=best.reserve,
        worst_case=worst.reserve,
        sum_at_risk=signed.reserve,
        gradient=linearised.gradient_reserve(solver),
        scheffe=_scheffe(solver),
        band_edges=aggregated(best.reserve, _at_edges(solver), rules),
        standard_formula=aggregated(best.reserve, standard, rules),
        transitions=[
            TransitionResult(
                source=each.source,
                target=each.target,
                risk=each.risk,
                rate=rate_in_words(each.rate) + duration_in_words(each),
                band=band_in_words(each),
                worst_case=list(_stretches(solver, worst, k)),
                sum_at_risk=list(_stretches(solver, signed, k)),
                by_age={
                    edge: rates[:: solver.grid.steps_per_year, 0, k].tolist()
                    for edge, rates in solver.bands._asdict().items()
                },
            )
            for each in given.transition
            for k in [contract.transitions.index(each)]  # those who have just entered the state
        ],
        payments=[benefit(item, premium or 0.0) for item in items(contract)],
        by_age={
            state: {name: solver.by_age(each)[:, s].tolist() for name, each in methods.items()}
            for s, state in zip(contract.cells.on_entry, given.states, strict=True)
            if contract.in_force[s]
        },
    )


def aggregated(base: float, stressed: Mapping[LifeRisk, float], rules: Rules) -> Aggregation:
    """Return the charges aggregated by Balau's (4.1.1), with the life module's correlations."""
    charges = {risk.value: max(reserve - base, 0.0) for risk, reserve in stressed.items()}
    correlation = rules.value("life", "correlation")
    total = correlated(dict.fromkeys(correlation, 0.0) | charges, correlation)
    reserves = {risk.value: reserve for risk, reserve in stressed.items()}
    return Aggregation(**charges, total=total, reserves=reserves | {"total": base + total})


def _at_edges(solver: Solver) -> dict[LifeRisk, float]:
    """Return the reserve in each of Balau's internal stresses (table A.5)."""
    (best, lower, upper), of_risk = solver.bands, solver.contract.of_risk
    recovering_slowly = np.where(of_risk("recovery"), lower, best)
    scenarios = {
        LifeRisk.MORTALITY: np.where(of_risk("mortality"), upper, best),
        LifeRisk.LONGEVITY: np.where(of_risk("mortality"), lower, best),
        LifeRisk.DISABILITY: np.where(of_risk("disability"), upper, recovering_slowly),
    }
    return {risk: solver.on(rates).reserve for risk, rates in scenarios.items()}


def _scheffe(solver: Solver) -> Scheffe | None:
    if not (uncertainty := solver.contract.settings.uncertainty):
        return None
    gradient = linearised.parameter_gradient(solver, uncertainty)
    middle = solver.best_estimate.reserve
    half = linearised.scheffe_half_width(gradient, uncertainty)
    return Scheffe(
        level=uncertainty.level,
        lower=middle - half,
        upper=middle + half,
        gradient=gradient.tolist(),
    )


def _stretches(solver: Solver, solution: Solution, k: int) -> Iterator[Stretch]:
    """Yield the stretches of age on each edge of a transition's band, if it has one."""
    if (solver.bands.upper[..., k] == solver.bands.lower[..., k]).all():
        return
    upper, switch = solution.trace.upper[:, k] > 0, solution.trace.switch[:, k]
    start, _, end = solver.grid.ages.T
    middle = start + switch * (end - start)
    pieces = [
        piece
        for step in zip(upper.tolist(), start.tolist(), middle.tolist(), end.tolist(), strict=True)
        for piece in ((not step[0], step[1], step[2]), (step[0], step[2], step[3]))
        if piece[2] - piece[1] > 1e-9
    ]
    for is_upper, run in groupby(pieces, key=lambda piece: piece[0]):
        ages = [age for piece in run for age in piece[1:]]
        yield Stretch(edge="upper" if is_upper else "lower", from_age=ages[0], to_age=ages[-1])
