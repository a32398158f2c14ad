"""Floors on death and at maturity. Their value is added to that of the policies without them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...basis.shift import Option
from ...core.arrays import Floats
from ...core.kernels.lanes import WIDTH, lane_table
from ...core.kernels.triangles import whole_lanes
from .. import anniversaries, protocol
from ..anniversaries import PHASES, phases
from ..policies import Policies
from ..protocol import IF_PAID_UP, Contribution, Economy, Figure, Outcome, PolicyValues
from . import floor_kernel, kernel
from .projection import NON_UNIT, UnitLinkedProjection, requirements
from .terms import has_floor

ON_DEATH, AT_MATURITY = LINES = protocol.claim_lines("death_floor", "maturity_floor")
FLOORS = Figure("floors", "Floors on death and at maturity, within the non-unit part")


class FlooredProjection(UnitLinkedProjection):
    """The floors' totals by phase and step, and their value by scenario, join the coefficients."""

    def prepare(self, policies: Policies, economy: Economy) -> None:
        super().prepare(policies, economy)
        scenarios = economy.scenarios(requirements(self.settings, policies))
        self.paths = scenarios.count
        self.simulated = self._funds(scenarios)
        self.shape = (PHASES, self.steps, len(floor_kernel.QUANTITIES))

    def _room(self, chunk: Policies) -> floor_kernel.Room:
        premiums = min(
            anniversaries.years_left(chunk).max(), self.settings.boundary_months / 12 + 1
        )
        cohorts, blocks = int(premiums) + 1, whole_lanes(self.paths) // WIDTH
        return floor_kernel.Room(
            lane_table(cohorts),
            np.zeros(cohorts),
            lane_table(cohorts, blocks),
            *(lane_table(blocks) for _ in range(3)),
        )

    def _project(self, chunk: Policies) -> tuple[Floats, Floats, Floats]:
        """Return the values by [basis, floor, policy], the totals, and the value by scenario."""
        rows, phase, room = self._rows(chunk), phases(chunk), self._room(chunk)
        floors = [chunk[name] for name in ("death_guarantee", "maturity_guarantee", "roll_up")]
        pro_rata, found = self.settings.paid_up_floors == "pro_rata", []
        for tables in self.tables:
            by_policy, totals = lane_table(len(chunk), len(LINES)), np.zeros(self.shape)
            by_scenario = lane_table(len(room.growth))
            for run in anniversaries.runs(phase):
                market = self.simulated.by_scenario_year(int(phase[run.start]))
                floor_kernel.project(
                    kernel.Rows._make(column[run] for column in rows),
                    floor_kernel.Floors._make(column[run] for column in floors),
                    *(pro_rata, self.tariff, tables, market, room),
                    floor_kernel.Output(by_policy[run], totals[market.phase], by_scenario),
                )
            found.append((by_policy.T[: WIDTH if self.exact else 1], totals, by_scenario.ravel()))
        by_basis = np.concatenate([each for each, _, _ in found])[: self.bases]
        return by_basis, found[0][1], self.paths * found[0][2][: self.paths]

    def contribute(self, chunk: Policies) -> Contribution:
        linear, floored = super().contribute(chunk), has_floor(chunk)
        by_basis = np.zeros((self.bases, len(LINES), len(chunk)))
        totals, by_scenario = np.zeros(self.shape), np.zeros(self.paths)
        if floored.any():
            by_basis[..., floored], totals, by_scenario = self._project(chunk.take(floored))
        coefficients = np.concatenate([linear.coefficients, totals.ravel(), by_scenario])
        return Contribution(coefficients, _with_floors(linear.values, chunk, by_basis))

    def meet(self, coefficients: Floats) -> Outcome:
        ends = [-self.paths - int(np.prod(self.shape)), -self.paths]
        own, totals, by_scenario = np.split(coefficients, ends)
        linear, (*by_line, cover) = super().meet(own), np.moveaxis(totals.reshape(self.shape), 2, 0)
        flows = anniversaries.yearly_cash_flows(
            dict(zip(LINES, by_line, strict=True)), self.curve, [AT_MATURITY]
        )
        exact = sum(f.line.component.sign * f.present_values.sum() for f in linear.cash_flows)
        return replace(
            linear,
            cash_flows=[*linear.cash_flows, *flows],
            death_cover=linear.death_cover
            + cover.sum(axis=0) / self.curve.discount(range(self.steps)),
            by_scenario=by_scenario + (exact if linear.by_scenario is None else linear.by_scenario),
        )

    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        workings = super().workings(policy)
        growth = (1 + policy["roll_up"][0]) ** workings["anniversary_in_years"]
        growth *= workings["policy_year"] <= policy["term_years"][0]
        names = ("death_guarantee", "maturity_guarantee")
        return {**workings, **{name: policy[name][0] * growth for name in names}}


def _with_floors(values: PolicyValues, chunk: Policies, by_basis: Floats) -> PolicyValues:
    """The last of the bases has each policy as paid-up from today."""
    added, figures, exits = by_basis.sum(axis=1), values.figures, values.exit_values
    saving = chunk["duration_months"] < 12 * chunk["term_years"]
    return PolicyValues(
        values.best_estimates + added[:-1],
        {**values.present_values, **dict(zip(LINES, by_basis[0], strict=True))},
        {**exits, Option.PAID_UP: exits[Option.PAID_UP] + added[-1]},
        np.maximum(values.death_benefit, saving * chunk["count"] * chunk["death_guarantee"]),
        {
            **figures,
            NON_UNIT: figures[NON_UNIT] + added[0],
            IF_PAID_UP: figures[IF_PAID_UP] + added[-1],
            FLOORS: added[0],
        },
    )
