"""Values savings accounts at the rates that their fund has declared in each scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Floats
from ...core.kernels.lanes import WIDTH
from .. import anniversaries
from ..declared_scenarios import DeclaredScenarios
from ..fund_members import STOCK, CreditingGroup
from ..paid_up import FDB_IF_PAID_UP, with_paid_up
from ..policies import Policies
from ..protocol import (
    FUTURE_BONUSES,
    INVESTMENT,
    Contribution,
    Economy,
    Outcome,
    PolicyValues,
    Projection,
)
from .basis import Basis
from .cells import LINES, CellFlows, Cells, crediting_group
from .kernel import ACCOUNT, LIFE

_SIGNS = np.array([line.component.sign for line in LINES], dtype=float)
_FDB = LINES.index(FUTURE_BONUSES)


def groups_of(policies: Policies) -> list[CreditingGroup]:
    rates, charges = policies["minimum_rate"], policies["charge"]
    firsts = np.append(True, (np.diff(rates) != 0) | (np.diff(charges) != 0))
    pairs = set(zip(rates[firsts].tolist(), charges[firsts].tolist(), strict=True))
    return sorted(crediting_group(*pair) for pair in pairs)


class AccountProjection(Projection):
    """The coefficients are the obligations by group, then each line and the lives by year."""

    def __init__(
        self, basis: Basis, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> None:
        self.basis, self.curve, self.stresses = basis, economy.curve, stresses
        self.scenarios = scenarios = DeclaredScenarios(economy, basis.settings.fund)
        self.groups, years = groups_of(policies), scenarios.years
        self.shape = (len(self.groups), years + 1, years + 1, WIDTH)
        self.prices = {
            group: np.moveaxis(scenarios.prices(group)[..., :years], 0, -1).copy()
            for group in {each.under(stress) for each in self.groups for stress in stresses}
        }
        self.left = {group: scenarios.left(group.under(stresses[0])) for group in self.groups}

    def _worth(self, flows: CellFlows) -> Floats:
        return flows.worth(self.prices[flows.cells.group.under(flows.stress)])

    def _values(self, cells: Cells, matrices: Floats, totals: Floats) -> tuple[Floats, Floats]:
        """Return the values by [basis, policy, line], with a last basis as paid-up, and the
        surrender values. The first basis's obligations and totals are added to those given."""
        first, rows = CellFlows(cells, self.stresses[0]), cells.rows
        worth = self._worth(first)
        sums, values = first.project(rows, worth)
        first.add_obligations(sums, matrices[self.groups.index(cells.group)])
        years = sums.shape[1]
        totals[:years, :WIDTH] += np.einsum("ctf,ctfl->tl", sums, worth)
        lives = (sums[..., LIFE] * first.lives).sum(axis=0)
        totals[:years, WIDTH] += lives * self.left[cells.group][:years]

        others = (CellFlows(cells, stress) for stress in self.stresses[1:])
        stressed = [flows.project(rows, self._worth(flows))[1] for flows in others]
        paid_up, paying = values.copy(), np.flatnonzero(rows.premium * rows.premium_end > 0)
        stopped = rows.take(paying)._replace(premium=np.zeros(len(paying)))
        paid_up[paying] = first.project(stopped, worth)[1]
        return np.array([values, *stressed, paid_up]), cells.surrender_values

    def contribute(self, chunk: Policies) -> Contribution:
        matrices, totals = np.zeros(self.shape), np.zeros((self.scenarios.years, WIDTH + 1))
        parts = [self._values(cells, matrices, totals) for cells in Cells.among(self.basis, chunk)]
        by_line = np.concatenate([values for values, _ in parts], axis=1)
        accounts = chunk["count"] * chunk["account_value"]
        matrices[0, 0, 0, STOCK] = accounts.sum()  # only the total counts here

        expenses = accounts * self.scenarios.investment_expenses.sum()
        factors = [stress.expense_factor for stress in (*self.stresses, self.stresses[0])]
        best_estimates = np.einsum("bpl,l->bp", by_line, _SIGNS) + np.outer(factors, expenses)
        values = PolicyValues(
            best_estimates[:-1],
            dict(zip(LINES, by_line[0].T, strict=True)) | {INVESTMENT: expenses},
            {Option.SURRENDER: np.concatenate([paid for _, paid in parts])},
            accounts,
            discretionary=by_line[:-1, :, _FDB],
        )
        values = with_paid_up(values, best_estimates[-1], self.basis.settings.paid_up_right)
        figures = {**values.figures, FDB_IF_PAID_UP: by_line[-1, :, _FDB]}
        return Contribution(np.append(matrices, totals), replace(values, figures=figures))

    def meet(self, coefficients: Floats) -> Outcome:
        matrices, sums = np.split(coefficients, [np.prod(self.shape)])
        matrices, (*by_line, lives) = matrices.reshape(self.shape), sums.reshape(-1, WIDTH + 1).T
        groups = (group.under(self.stresses[0]) for group in self.groups)
        obligations, provisions = dict(zip(groups, matrices, strict=True)), matrices[0, 0, 0, STOCK]
        # The totals have each bonus in the year of its declaration, and not of its payment.
        present_values = dict(zip(LINES, by_line, strict=True)) | {
            FUTURE_BONUSES: self.scenarios.bonuses_by_year(obligations),
            INVESTMENT: provisions * self.scenarios.investment_expenses,
        }
        flows = anniversaries.yearly_cash_flows(
            {n: v[None] for n, v in present_values.items()}, self.curve
        )
        by_scenario = self.scenarios.by_scenario(obligations, provisions)
        return Outcome(12, list(flows), lives, 0 * lives, by_scenario=by_scenario)

    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        """Return one account's rates and guaranteed value, by year of the fund."""
        (cells,) = Cells.among(self.basis, policy)
        flows = CellFlows(cells, BASE)
        sums, _ = flows.project(cells.rows._replace(lives=np.ones(1)))
        own = {
            "policy_year": cells.policy_year[0] + 1.0,
            "age": cells.policy_year[0] + 1.0 * policy["age_at_entry"][0],
            "death_rate": flows.q[0],
            "lapse_rate": flows.lapse[0],
            "partial_surrender_rate": 1 - flows.left[0],
            "guaranteed_account_at_start": sums[0, :, ACCOUNT],
        }
        later = (0, self.scenarios.years - cells.years[0])  # the fund's expenses outlast it
        return {name: np.pad(v, later) for name, v in own.items()} | self.scenarios.workings(
            cells.group
        )
