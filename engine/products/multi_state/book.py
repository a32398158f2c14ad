"""A portfolio's policies on the grid of its contract."""

from collections.abc import Iterator

import numpy as np

from ...basis.shift import BasisShift
from ...core.arrays import Floats, Ints
from ...core.kernels.lanes import lane_table
from ...market.curves.curve import Curve
from ..policies import Policies
from .contracts import thiele
from .contracts.contract import Bands, Contract, TimeGrid
from .contracts.settings import Payment
from .contracts.terms import grid_for, half_step_discount, items, stated_amount, terms_on
from .settings import MONTHS_IN_STATE, MultiStateSettings, is_deferred


def extent(policies: Policies) -> tuple[int, int, list[int]]:
    """Return the youngest age, the last age and the sexes for which rates are needed."""
    sexes = np.unique(policies.columns.get("sex", 0)).tolist()
    return int(policies["age_months"].min()) // 12, int(policies["end_age"].max()), sexes


def months_to_run(policies: Policies) -> Ints:
    return np.asarray(12 * policies["end_age"] - policies["age_months"])


class Book:
    """A portfolio on its contract's grid. A period is a month, or in discrete time a year."""

    def __init__(
        self,
        contract: Contract,
        settings: MultiStateSettings,
        policies: Policies,
        curve: Curve,
        grid: TimeGrid | None = None,
    ) -> None:
        self.contract, self.settings = contract, settings
        first_age, end_age, sexes = extent(policies)
        self.grid = grid = grid or grid_for(contract, first_age, end_age, sexes)
        self.terms = terms_on(contract, grid)
        self.bands = {sex: contract.bands(grid, sex) for sex in sexes}
        self.months_per_period = 12 if contract.discrete else 1
        self.steps_per_period = grid.steps_per_year * self.months_per_period // 12
        self.steps = int(months_to_run(policies).max()) * grid.steps_per_year // 12
        self.discount = half_step_discount(curve, self.steps, grid.steps_per_year)
        self.in_force = contract.in_force.astype(float)
        self.sizes = len(self.in_force), len(contract.transitions)
        self.items = items(contract)
        self.is_premium = np.array([stated_amount(item) < 0 for item in self.items], bool)
        self.is_annuity = np.array([isinstance(item, Payment) for item in self.items], bool)
        self.is_annuity &= ~self.is_premium

    def by_sex(self, policies: Policies) -> Iterator[tuple[int, Ints]]:
        sexes = policies.columns.get("sex", np.zeros(len(policies), int))
        for sex in np.unique(sexes).tolist():
            yield sex, np.flatnonzero(sexes == sex)

    def cells(self, policies: Policies) -> Ints:
        """Return each policy's cell today, from its state and its time in that state."""
        months = policies.columns.get(MONTHS_IN_STATE.name, 0)
        return self.contract.cells.after(policies["state"], months)

    def spans(self, policies: Policies) -> Ints:
        """Return [policy, the step of entry | of today | of the end | of the contract boundary].

        A policy with no premium beyond the boundary has paid for its cover, and keeps it.
        """
        entry = policies["age_at_entry"] if is_deferred(self.contract) else self.grid.first_age
        months = np.broadcast_arrays(12 * entry, policies["age_months"], 12 * policies["end_age"])
        on_grid = np.column_stack(months) - 12 * self.grid.first_age
        began, now, end = (on_grid * self.grid.steps_per_year // 12).T
        periods = np.ceil(self.settings.boundary_months / self.months_per_period)
        boundary = np.minimum(now + periods * self.steps_per_period, end).astype(int)
        premiums = (self.amounts(policies) > 0) & self.is_premium
        has_later_premiums = (premiums & (self.terms.end > boundary[:, None])).any(axis=1)
        return np.column_stack([began, now, end, np.where(has_later_premiums, boundary, end)])

    def amounts(self, policies: Policies) -> Floats:
        """Return the amounts per life by [policy, item], without sign."""
        table = np.empty((len(policies), len(self.items)))
        for j, item in enumerate(self.items):
            table[:, j] = policies[item.column] if item.column else abs(stated_amount(item))
        return table

    def factors(self, stress: BasisShift) -> Floats:
        """Return for each item the factor from its amount to its part in the best estimate."""
        benefit = np.where(self.is_annuity, stress.revision_factor, 1.0)
        return np.where(self.is_premium, self.settings.commission - 1, benefit)

    def costs(self, stress: BasisShift) -> Floats:
        """Return the expenses per life in force, by step. They fall due as each period starts."""
        given, step = self.settings.expenses, np.arange(self.steps)
        growth = stress.costs(given.inflation, step / self.grid.steps_per_year)
        each = given.maintenance * self.months_per_period / 12
        return np.asarray(each * growth * (step % self.steps_per_period == 0))

    def discounted_costs(self, stress: BasisShift) -> Floats:
        return self.costs(stress) * self.discount[:-1:2]

    def backwards(self, policies: Policies, stress: BasisShift, *, worst: bool) -> Floats:
        """Return each row's reserve by Thiele's equation. Only costs and amounts are stressed."""
        reserves, spans = np.empty(len(policies)), self.spans(policies)
        amounts, costs = (
            self.amounts(policies) * self.factors(stress),
            self.discounted_costs(stress),
        )
        work, untraced = thiele.workspace(*self.sizes), thiele.trace_for(0, *self.sizes)
        for sex, rows in self.by_sex(policies):
            bands = self.bands[sex] if worst else Bands(*[self.bands[sex].best] * 3)
            problem = thiele.Problem(self.terms, bands, self.discount, costs, self.in_force, False)
            part, room = np.empty((len(rows), self.sizes[0])), lane_table(len(self.items))
            thiele.solve_each(problem, spans[rows], amounts[rows], room, work, untraced, part)
            reserves[rows] = part[np.arange(len(rows)), self.cells(policies)[rows]]
        return np.asarray(reserves * policies["count"])
