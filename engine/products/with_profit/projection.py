"""Values endowments at the bonus rates that their fund has declared in each scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Floats
from ...core.kernels.lanes import WIDTH, lane_table
from ...core.kernels.triangles import carried, mean_weights, padded, pair_sums
from ...market.scenarios.paths import ScenarioRequirements
from .. import anniversaries, protocol
from ..anniversaries import PHASES, phases
from ..dynamic_lapse import lane_groups, staying
from ..fund_members import EXTRA, EXTRA_EARLY, PAID, PAID_EARLY, STOCK
from ..one_life import OneLifeProjection
from ..paid_up import FDB_IF_PAID_UP, pays_premiums, with_paid_up
from ..policies import Policies
from ..protocol import INVESTMENT, Contribution, Economy, Figure, Outcome, PolicyValues
from . import kernel
from .settings import WithProfitSettings
from .tariff import Tariff, rows_of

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
        self.declared = declared = economy.declarations[self.settings.fund]
        years, rule, stresses = declared.years, declared.dynamic_lapse, self.stresses
        self.tariff = tariff = Tariff(self.settings, self.mortality, policies, years)
        scenarios = economy.scenarios(ScenarioRequirements(years, rule.term_years if rule else 1))
        self.count, self.weights = scenarios.count, mean_weights(scenarios.count)
        self.bonus_rates = padded(declared.rates[:-1])
        self.interest = padded(scenarios.rates[:years])
        self.deflator = padded(scenarios.deflator[1 : years + 1])
        self.market = padded(rule.market_rates(scenarios, years)) if rule else self.interest
        self.rates = np.unique(policies["technical_rate"]).tolist()
        self.shape = (len(self.rates), years + 1, years + 1, WIDTH)
        self.expense_factors = [stress.expense_factor for stress in stresses]
        self.bases = lane_groups(stresses, rule)
        self.leaders = [stresses[group[0]] for group in self.bases]
        self.tables = [tariff.tables([stresses[basis] for basis in group]) for group in self.bases]
        self.means = {(r, s): self._means(r, s) for r in self.rates for s in self.leaders}

    def _paths(self, rate: float, stress: BasisShift) -> tuple[Floats, Floats]:
        """Return bonus rates (1 for the guarantees) and dynamic lapses, by [year, scenario]."""
        credited, rule = np.maximum(self.bonus_rates, rate), self.declared.dynamic_lapse
        extra = rule.shares(self.market, credited, stress) if rule else np.zeros(credited.shape)
        bonuses = credited - rate
        bonuses[0] = 1
        return bonuses, extra

    def _means(self, rate: float, stress: BasisShift) -> tuple[Floats, Floats]:
        """Return means by [paid or extra, amount or interest, s, t − 1], and the lives left."""
        bonuses, extra = self._paths(rate, stress)
        left = staying(extra) * self.weights
        values = [left * self.deflator, left * self.deflator * extra]
        sums = [[pair_sums(bonuses, v), pair_sums(bonuses, v * self.interest)] for v in values]
        return np.array(sums), left.sum(axis=1)

    def _project(self, chunk: Policies, lanes: Sequence[list[int]]) -> tuple[PolicyValues, Floats]:
        """Return the values on the bases in these groups of lanes, and the first basis's totals."""
        best_estimates, discretionary = np.empty((2, sum(map(len, lanes)), len(chunk)))
        by_line, totals = lane_table(len(chunk)), np.zeros((PHASES, self.tariff.years, 2 * WIDTH))
        groups = np.searchsorted(self.rates, chunk["technical_rate"]) * PHASES + phases(chunk)
        for run in anniversaries.runs(groups):
            rate, phase = divmod(int(groups[run.start]), PHASES)
            for bases, tables, stress in zip(lanes, self.tables, self.leaders, strict=False):
                sums, left = self.means[self.rates[rate], stress]
                paid, extra = sums[:, 0] + phase / 12 * sums[:, 1]
                both, fdb = np.empty((2, len(bases), run.stop - run.start))
                out = kernel.Output(
                    both, fdb, by_line[run], totals[phase, : 0 if bases[0] else None]
                )
                means = kernel.Means(paid, extra, left)
                kernel.value(rows_of(chunk, run), tables, means, self.tariff.work(), out)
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
        expenses = (reserves + bonuses) * self.declared.expenses.mean(axis=1).sum()
        to_run = 1 - chunk["duration_months"] / 12 / chunk["term_years"]
        share = 1 - self.settings.surrender_penalty * to_run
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
        expenses = obligations[:, 0, 0, STOCK].sum() * self.declared.expenses
        (flow,) = anniversaries.yearly_cash_flows(
            {INVESTMENT: expenses.mean(axis=1)[None]}, self.curve
        )
        by_scenario = expenses.sum(axis=0) + sum(map(self._by_scenario, self.rates, obligations))
        return replace(outcome, cash_flows=[*outcome.cash_flows, flow], by_scenario=by_scenario)

    def _by_scenario(self, rate: float, matrix: Floats) -> Floats:
        bonuses, extra = self._paths(rate, self.leaders[0])
        paid, paid_early, lapsed, lapsed_early = (
            carried(matrix[:-1, 1:, quantity], bonuses)
            for quantity in (PAID, PAID_EARLY, EXTRA, EXTRA_EARLY)
        )
        outgo = paid + extra * lapsed + self.interest * (paid_early + extra * lapsed_early)
        return np.asarray((outgo * staying(extra) * self.deflator).sum(axis=0)[: self.count])

    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        tables, work, years = self.tables[0], self.tariff.work(), self.tariff.years
        kernel.reserves_today(rows_of(policy), tables, work, np.empty(1))
        bonuses, extra = self._paths(self.rates[0], BASE)
        bonuses[0] = 0  # declared at the end of each year, and never in the last
        by_scenario = {
            "mean_bonus_rate": np.roll(bonuses, -1, axis=0),
            "mean_dynamic_lapse": extra,
            "mean_deflator": self.deflator,
        }
        return {
            **anniversaries.step_workings(
                policy, tables.death, {"lapse_rate": tables.lapse}, years
            ),
            "reserve_at_start": work[1, :years],
            **{name: (values * self.weights).sum(axis=1) for name, values in by_scenario.items()},
        }
