"""Sends each group of policies along its route, and gathers what comes back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...basis.shift import BasisShift, Option
from ...core.arrays import Bools, Floats, Ints
from ...market.scenarios.paths import ScenarioRequirements
from .. import anniversaries, protocol
from ..anniversaries import PHASES, phases, years_left
from ..dynamic_lapse import lane_groups
from ..one_life import OneLifeProjection
from ..paid_up import pays_premiums, with_paid_up
from ..policies import Policies
from ..protocol import Contribution, Economy, Figure, Outcome, PolicyValues
from ..rate_tables import RateTables
from . import layout
from .direct import policy_by_policy
from .paths import Crediting
from .proxy import by_proxy
from .settings import COLUMNS, UniversalLifeSettings

LINES = (
    protocol.PREMIUMS,
    *protocol.claim_lines("death", "surrender", "maturity"),
    protocol.EXPENSES,
    protocol.COMMISSIONS,
)
FUND = Figure("fund_value", "The policyholders' funds")

# Each rate costs as much as some dozens of policies valued one by one, in each phase.
_MOST_RATES = 50


def requirements(settings: UniversalLifeSettings, policies: Policies) -> ScenarioRequirements:
    terms = settings.dynamic_lapse.term_years if settings.dynamic_lapse else 1
    return ScenarioRequirements(int(years_left(policies).max()), terms, guarantees=True)


def proxy_rates(settings: UniversalLifeSettings, policies: Policies) -> Floats:
    """Return the guaranteed rates whose policies are valued by the proxy."""
    if settings.route != "proxy":
        return np.zeros(0)
    linear = policies["guaranteed_rate"][policies["death_benefit"] == 0]
    rates, counts = np.unique(linear, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:_MOST_RATES]
    return np.asarray(rates[commonest])


def takes_proxy(policies: Policies, rates: Floats) -> Bools:
    return np.asarray(
        np.isin(policies["guaranteed_rate"], rates) & (policies["death_benefit"] == 0)
    )


def groups(policies: Policies) -> Ints:
    """Return a number for each policy, which is equal where paths and route are."""
    rate = np.unique(policies["guaranteed_rate"], return_inverse=True)[1]
    return np.asarray((rate * PHASES + phases(policies)) * 2 + policies["death_benefit"])


class UniversalLifeProjection(OneLifeProjection[UniversalLifeSettings]):
    """Nothing is collective, so a chunk's coefficients meet the scenarios at once. What adds up
    over chunks is the totals by phase and step, followed by the value in each scenario."""

    def prepare(self, policies: Policies, economy: Economy) -> None:
        settings, stresses = self.settings, self.stresses
        wanted = requirements(settings, policies)
        scenarios = economy.scenarios(wanted)
        self.steps, self.count = wanted.years, scenarios.count
        self.crediting = Crediting(settings, scenarios, self.steps)
        self.paid_up_right = settings.paid_up_right and settings.premium_type == "regular"
        self.proxy_rates = proxy_rates(settings, policies)
        self.tariff = layout.Tariff(
            settings.premium_type == "single",
            settings.boundary_months,
            settings.investment_expenses,
        )
        self.rates = rates = RateTables(self.basis, policies)

        def tables(group: Sequence[BasisShift]) -> layout.Tables:
            lapse = rates.take_up(Option.SURRENDER, "lapse", group)
            inflation = anniversaries.inflation_table(
                settings.expenses.inflation, group, self.steps
            )
            return layout.Tables(rates.records, rates.death(group), lapse, inflation)

        self.bases = lane_groups(stresses, settings.dynamic_lapse)
        self.leaders = [stresses[group[0]] for group in self.bases]
        self.tables = [tables([stresses[basis] for basis in group]) for group in self.bases]

    def rows(self, chunk: Policies) -> layout.Rows:
        given = (chunk[column.name] for column in COLUMNS[2:])
        return layout.Rows(self.rates.first_cells(chunk), *given)

    def _project(
        self, chunk: Policies, *, detailed: bool = False, first_only: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """Return best estimates [basis, policy], on every basis or on the first only; and, if
        `detailed`, the first basis's present values [line, policy] and its coefficients."""
        lanes = [[0]] if first_only else self.bases
        best_estimates = np.empty((sum(map(len, lanes)), len(chunk)))
        present_values = np.empty((len(LINES), len(chunk)))
        totals = np.zeros((PHASES, self.steps, len(layout.QUANTITIES)))
        by_scenario, proxied = np.zeros(self.count), takes_proxy(chunk, self.proxy_rates)
        all_rows = self.rows(chunk)
        for run in anniversaries.runs(groups(chunk)):
            rows = layout.Rows._make(column[run] for column in all_rows)
            size, phase = len(rows.lives), int(rows.duration_months[0] % 12)
            steps = int((rows.term_years - rows.duration_months // 12).max())
            route = by_proxy if proxied[run.start] else policy_by_policy
            for bases, tables, stress in zip(lanes, self.tables, self.leaders, strict=False):
                paths = self.crediting.paths(rows.guaranteed_rate[0], phase, stress, steps)
                room = np.empty((len(bases), size)), np.zeros((len(LINES), size))
                out = layout.Output(detailed and bases[0] == 0, *room, totals[phase])
                parts = route(rows, self.tariff, tables, paths, out)
                best_estimates[bases, run] = out.best_estimates
                if out.detailed:
                    present_values[:, run] = out.present_values
                    by_scenario += self.count * parts[: self.count]
        return best_estimates, present_values, np.append(totals, by_scenario)

    def best_estimates(self, chunk: Policies) -> Floats:
        return self._project(chunk)[0]

    def contribute(self, chunk: Policies) -> Contribution:
        best_estimates, by_line, coefficients = self._project(chunk, detailed=True)
        fund, assured = chunk["count"] * chunk["fund_value"], chunk["count"] * chunk["sum_assured"]
        values = PolicyValues(
            best_estimates,
            dict(zip(LINES, by_line, strict=True)),
            {Option.SURRENDER: (1 - self.rates.today("surrender_fee", chunk)) * fund},
            np.where(chunk["death_benefit"], np.maximum(assured, fund), assured + fund),
            {FUND: fund},
        )
        paying, if_paid_up = pays_premiums(values), np.zeros(len(chunk))
        if paying.any():
            paid_up = chunk.with_columns(premium=np.zeros(len(chunk))).take(paying)
            if_paid_up[paying] = self._project(paid_up, first_only=True)[0][0]
        return Contribution(coefficients, with_paid_up(values, if_paid_up, self.paid_up_right))

    def meet(self, coefficients: Floats) -> Outcome:
        sums, by_scenario = np.split(coefficients, [-self.count])
        totals = sums.reshape(PHASES, self.steps, -1)
        outcome = anniversaries.outcome(totals, LINES, self.curve, anniversaries.AT_THE_START)
        return replace(outcome, by_scenario=by_scenario)

    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        phase, rate = int(phases(policy)[0]), policy["guaranteed_rate"][0]
        paths = self.crediting.paths(rate, phase, self.leaders[0], self.steps)
        by_scenario = {
            "mean_credited_rate": self.crediting.credited(rate, self.steps),
            "mean_dynamic_lapse": np.zeros((self.steps, 1)) if paths.extra is None else paths.extra,
            "mean_deflator": paths.deflator[1:],
        }
        tables = self.tables[0]
        return {
            **anniversaries.step_workings(
                policy, tables.death, {"lapse_rate": tables.lapse}, self.steps
            ),
            **{name: (v * paths.weights).sum(axis=1) for name, v in by_scenario.items()},
        }
