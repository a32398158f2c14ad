"""One contract from its entry age: its reserves on any rates, and their gradient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....basis.shift import BasisShift
from ....core.arrays import Floats
from ....core.faults import Fault, InputError
from ....core.kernels.lanes import lane_table, side_by_side
from ....market.curves.curve import Curve
from . import kolmogorov, thiele
from .contract import Bands, Contract
from .terms import (
    AT_ONCE,
    CONTRACT_END,
    Span,
    grid_for,
    half_step_discount,
    items,
    stated_amount,
    terms_on,
)


@dataclass(frozen=True, eq=False)
class Solution:
    """`reserve` is that at entry, in the initial state and before the first payment."""

    reserve: float
    trace: thiele.Trace


class Solver:
    def __init__(
        self, contract: Contract, curve: Curve, premium: float = 0.0, least_steps: int = 1
    ) -> None:
        given, self.contract = contract.settings, contract
        self.grid = grid = grid_for(
            contract, given.entry_age, given.end_age, [contract.sex], least_steps
        )
        self.terms = terms_on(contract, grid)
        self.bands = contract.bands(grid, contract.sex)
        self.discount = half_step_discount(curve, len(grid), grid.steps_per_year)
        self.amounts = np.array([stated_amount(each, premium) for each in items(contract)], float)
        self.state = contract.cells.on_entry[given.states.index(given.initial_state)]
        self._span, self._in_force = (
            Span(0, 0, len(grid), len(grid)),
            contract.in_force.astype(float),
        )
        self._sizes = len(contract.cells), len(contract.transitions)

    def _solve(self, bands: Bands, *, guided: bool = False) -> Solution:
        costs = np.zeros(len(self.grid))
        problem = thiele.Problem(self.terms, bands, self.discount, costs, self._in_force, guided)
        trace = thiele.trace_for(len(self.grid), *self._sizes)
        amounts, work = side_by_side([self.amounts]), thiele.workspace(*self._sizes)
        thiele.solve(problem, self._span, amounts, 1, work, trace)
        return Solution(float(trace.due[0, self.state]), trace)

    def on(self, rates: Floats) -> Solution:
        rates = np.ascontiguousarray(rates)
        return self._solve(Bands(rates, rates, rates))

    @cached_property
    def best_estimate(self) -> Solution:
        return self.on(self.bands.best)

    def worst_case(self) -> Solution:
        return self._solve(self.bands)

    def sum_at_risk(self) -> Solution:
        return self._solve(self.bands, guided=True)

    def stressed(self, stress: BasisShift) -> Solution:
        best, year = self.bands.best, self.grid.steps_per_year
        first = self.contract.stressed(best[:year], stress, first_year=True)
        later = self.contract.stressed(best[year:], stress, first_year=False)
        return self.on(np.concatenate([first, later]))

    def by_age(self, solution: Solution) -> Floats:
        """Return reserves by [whole age, state], undiscounted and before payments in advance."""
        year = self.grid.steps_per_year
        return np.asarray(solution.trace.due[::year] / self.discount[: -1 : 2 * year, None])

    @cached_property
    def gradient(self) -> Floats:
        """Return the reserve's derivative by each best-estimate rate, in their shape (§3.2.2).

        It is the probability of the state, times the discounted sum at risk. In continuous time
        that is weighted by the trapezoid rule.
        """
        terms, trace, lives = self.terms, self.best_estimate.trace, self._lives()
        lumps = self._discounted_lump_sums()
        start = lumps[0] + trace.start[:, terms.target] - trace.start[:, terms.source]
        end = lumps[1] + trace.end[:, terms.target] - trace.end[:, terms.source]
        gradient = np.zeros_like(self.bands.best)
        if terms.discrete:
            gradient[:, 0] = lives.before[:, terms.source] * end
        else:
            gradient[:, 0] = lives.before[:, terms.source] * start / (2 * terms.steps_per_year)
            gradient[:, 2] = lives.after[:, terms.source] * end / (2 * terms.steps_per_year)
        return gradient

    def _lives(self) -> kolmogorov.Totals:
        steps, (states, transitions), count = len(self.grid), self._sizes, len(self.amounts)
        rates = side_by_side([np.stack([self.bands.best] * 2)])
        bases = kolmogorov.Bases(
            self.terms,
            rates,
            self.discount,
            lane_table(steps),
            self._in_force,
            np.zeros(transitions),
        )
        held, totals = np.zeros((1, 1, count + 1)), kolmogorov.totals_for(steps, count, states)
        held[0, 0, count] = 1
        work, units = kolmogorov.workspace(*self._sizes), lane_table(*held.shape)
        spans, starts, wanted = np.array([self._span]), np.array([[self.state]]), np.array([[True]])
        kolmogorov.project(bases, spans, starts, wanted, held, work, totals, units)
        return totals

    def _discounted_lump_sums(self) -> Floats:
        """Return their present values by [at the step's start | at its end, step, transition]."""
        terms, step, points = self.terms, np.arange(len(self.grid)), self.discount[::2]
        lumps = np.zeros((2, len(step), len(terms.source)))
        for item in np.flatnonzero(terms.kind >= AT_ONCE):
            paid = np.stack([step, step + 1])
            if terms.kind[item] == CONTRACT_END:
                paid[:] = len(step)
            elif terms.kind[item] != AT_ONCE:
                paid[:] = (step // terms.steps_per_year + 1) * terms.steps_per_year
            covered = (step >= max(terms.first[item], terms.deferral[item])) & (
                step < terms.end[item]
            )
            moves = slice(terms.place[item], terms.places_end[item])
            lumps[..., moves] = (self.amounts[item] * covered * points[paid])[..., None]
        return lumps


def level_premium(contract: Contract, curve: Curve, least_steps: int = 1) -> float:
    """Return each payment of the equivalence premium, at which the reserve is 0 at entry."""
    free, paying = (Solver(contract, curve, p, least_steps).best_estimate.reserve for p in (0, 1))
    if free - paying < 1e-9:
        cause = "no premium can be solved, since none would ever fall due"
        raise InputError(Fault(contract.file, cause, key="payment"))
    return free / (free - paying)
