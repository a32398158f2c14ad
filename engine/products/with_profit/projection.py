"""Values endowments at the bonus rates that their fund has declared in each scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Floats
from ...core.kernels.lanes import WIDTH, lane_table
from .. import anniversaries, protocol
from ..anniversaries import PHASES, phases
from ..declared_scenarios import DeclaredScenarios
from ..dynamic_lapse import lane_groups
from ..fund_members import CLAIMS, EXTRA, EXTRA_EARLY, PAID, PAID_EARLY, STOCK
from ..one_life import OneLifeProjection
from ..paid_up import FDB_IF_PAID_UP, pays_premiums, with_paid_up
from ..policies import Policies
from ..protocol import INVESTMENT, Contribution, Economy, Figure, Outcome, PolicyValues
from . import kernel
from .settings import WithProfitSettings
from .tariff import Tariff

LINES = (
    protocol.PREMIUMS,
    *protocol.claim_lines("death", "surrender", "maturity"),
    protocol.FUTURE_BONUSES,
    protocol.EXPENSES,
    protocol.COMMISSIONS,
)
RESERVE = Figure("computed_reserve", "Reserves, as computed")
SUPPLIED_RESERVE = Figure("supplied_reserve", "Reserves of the source system")
BONUSES = Figure("declared_bonuses", "Bonuses declared so far")


class WithProfitProjection(OneLifeProjection[WithProfitSettings]):
    """The coefficients are the obligations by technical rate, then the totals by phase and step."""

    def prepare(self, policies: Policies, economy: Economy) -> None:
        self.scenarios = DeclaredScenarios(economy, self.settings.fund)
        years, stresses = self.scenarios.years, self.stresses
        self.tariff = tariff = Tariff(self.settings, self.basis, policies, years)
        self.rates = np.unique(policies["technical_rate"]).tolist()
        self.shape = (len(self.rates), years + 1, years + 1, WIDTH)
        self.expense_factors = [stress.expense_factor for stress in stresses]
        self.bases = lane_groups(stresses, self.scenarios.declared.dynamic_lapse)
        self.leaders = [stresses[group[0]] for group in self.bases]
        self.tables = [tariff.tables([stresses[basis] for basis in group]) for group in self.bases]
        self.means = {(r, s): self._means(r, s) for r in self.rates for s in self.leaders}

    def _means(self, rate: float, stress: BasisShift) -> tuple[Floats, Floats]:
        """Return the prices of the group's obligations, and the share of its lives that is left."""
        group = self.tariff.group(rate, stress)
        return self.scenarios.prices(group), self.scenarios.left(group)

    def _project(self, chunk: Policies, lanes: Sequence[list[int]]) -> tuple[PolicyValues, Floats]:
        """Return the values on the bases in these groups of lanes, and the first basis's totals."""
        best_estimates, discretionary = np.empty((2, sum(map(len, lanes)), len(chunk)))
        by_line, totals = lane_table(len(chunk)), np.zeros((PHASES, self.tariff.years, 2 * WIDTH))
        groups = np.searchsorted(self.rates, chunk["technical_rate"]) * PHASES + phases(chunk)
        rows = self.tariff.rows(chunk)
        for run in anniversaries.runs(groups):
            rate, phase = divmod(int(groups[run.start]), PHASES)
            for bases, tables, stress in zip(lanes, self.tables, self.leaders, strict=False):
                prices, left = self.means[self.rates[rate], stress]
                paid, extra = prices[[PAID, EXTRA]] + phase / 12 * prices[[PAID_EARLY, EXTRA_EARLY]]
                terminal = prices[CLAIMS, : None if prices[CLAIMS].any() else 0]
                both, fdb = np.empty((2, len(bases), run.stop - run.start))
                out = kernel.Output(
                    both, fdb, by_line[run], totals[phase, : 0 if bases[0] else None]
                )
                means = kernel.Means(paid, extra, terminal, left)
                part = kernel.Rows._make(column[run] for column in rows)
                kernel.value(part, tables, means, self.tariff.work(), out)
                best_estimates[bases, run], discretionary[bases, run] = both, fdb
        return self._values(chunk, best_estimates, discretionary, by_line.T), totals

    def best_estimates(self, chunk: Policies) -> Floats:
        return self._project(chunk, self.bases)[0].best_estimates

    def contribute(self, chunk: Policies) -> Contribution:
        values, totals = self._project(chunk, self.bases)
        obligations = np.zeros(self.shape)
        for rate, matrix in self.tariff.obligations(chunk, self.tables[0]).items():
            obligations[self.rates.index(rate)] = matrix
        return Contribution(np.append(obligations, totals), self._with_paid_up(chunk, values))

    def _with_paid_up(self, chunk: Policies, values: PolicyValues) -> PolicyValues:
        paid_up, _ = self._project(self.tariff.paid_up(chunk), [[0]])
        assert paid_up.discretionary is not None
        assert values.discretionary is not None
        fdb = np.where(pays_premiums(values), paid_up.discretionary[0], values.discretionary[0])
        values = with_paid_up(values, paid_up.best_estimates[0], self.settings.paid_up_right)
        return replace(values, figures={**values.figures, FDB_IF_PAID_UP: fdb})

    def _values(
        self, chunk: Policies, best_estimates: Floats, discretionary: Floats, by_line: Floats
    ) -> PolicyValues:
        lives, bonuses = chunk["count"], chunk["count"] * chunk["bonus"]
        reserves = lives * self.tariff.reserves(chunk)
        expenses = (reserves + bonuses) * self.scenarios.investment_expenses.sum()
        to_run = 1 - chunk["duration_months"] / 12 / chunk["term_years"]
        share = 1 - self.tariff.rates.today("surrender_penalty", chunk) * to_run
        return PolicyValues(
            best_estimates + np.outer(self.expense_factors[: len(best_estimates)], expenses),
            dict(zip(LINES, by_line, strict=False)) | {INVESTMENT: expenses},
            {Option.SURRENDER: share * (reserves + bonuses)},
            lives * chunk["sum_assured"] + bonuses,
            {RESERVE: reserves, SUPPLIED_RESERVE: lives * chunk["reserve"], BONUSES: bonuses},
            discretionary,
        )

    def meet(self, coefficients: Floats) -> Outcome:
        matrices, sums = np.split(coefficients, [np.prod(self.shape)])
        obligations = matrices.reshape(self.shape)
        totals = sums.reshape(PHASES, self.tariff.years, -1)
        outcome = anniversaries.outcome(totals, LINES, self.curve)
        provisions = obligations[:, 0, 0, STOCK].sum()
        expenses = provisions * self.scenarios.investment_expenses
        (flow,) = anniversaries.yearly_cash_flows({INVESTMENT: expenses[None]}, self.curve)
        groups = (self.tariff.group(rate, self.leaders[0]) for rate in self.rates)
        owed = dict(zip(groups, obligations, strict=True))
        by_scenario = self.scenarios.by_scenario(owed, provisions)
        return replace(outcome, cash_flows=[*outcome.cash_flows, flow], by_scenario=by_scenario)

    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        tables, work, years = self.tables[0], self.tariff.work(), self.tariff.years
        kernel.reserves_today(self.tariff.rows(policy), tables, work, np.empty(1))
        return {
            **anniversaries.step_workings(
                policy, tables.death, {"lapse_rate": tables.lapse}, years
            ),
            "reserve_at_start": work[1, :years],
            **self.scenarios.workings(self.tariff.group(self.rates[0], BASE)),
        }
