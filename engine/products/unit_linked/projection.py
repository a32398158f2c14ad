"""The tables that the unit-linked kernel runs on, by either route."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...assets.positions import Positions
from ...basis.shift import BasisShift, Option
from ...core.arrays import Floats
from ...core.kernels.lanes import WIDTH, lane_table, side_by_side
from ...market.scenarios.paths import Index, ScenarioRequirements, ScenarioSet
from .. import anniversaries, protocol
from ..anniversaries import PHASES, phases
from ..one_life import OneLifeProjection
from ..policies import Policies
from ..protocol import Contribution, Economy, Figure, Outcome, PolicyValues
from ..rate_tables import RateTables
from . import kernel
from .funds import Funds
from .settings import PAYOUT_OPTIONS, RIGHTS, YEARLY_OPTIONS, UnitLinkedSettings
from .terms import has_floor, payout

*_ON_EXIT, _PAYOUT = protocol.claim_lines("death", "transfer", "surrender", "payout")
LINES = (protocol.PREMIUMS, *_ON_EXIT, _PAYOUT, protocol.EXPENSES, protocol.COMMISSIONS)
UNIT = Figure("unit_part", "Unit part: the policyholders' funds")
NON_UNIT = Figure("non_unit_part", "Non-unit part: costs and cover less fees, before overhead")
SHORTFALL = Figure("fund_shortfall", "Deepest overdrafts of funds that fees exhaust")


def requirements(settings: UnitLinkedSettings, policies: Policies) -> ScenarioRequirements:
    """Return the scenarios needed, which reach one year beyond the last payout."""
    steps = payout(policies, settings).last_year + 1 - policies["duration_months"] // 12
    floors = bool(has_floor(policies).any())
    return ScenarioRequirements(int(steps.max()), settings.bond_fund_years, (Index.EQUITY,), floors)


class UnitLinkedProjection(OneLifeProjection[UnitLinkedSettings]):
    """What adds up over chunks is the totals by phase and step, then the value in each scenario."""

    def __init__(self, *arguments: Any, units: Sequence[Positions]) -> None:
        """`units` are the holdings of one unit of the equity fund, and of the bond fund."""
        self.units = units
        super().__init__(*arguments)

    def prepare(self, policies: Policies, economy: Economy) -> None:
        settings, stresses = self.settings, self.stresses
        wanted, years = requirements(settings, policies), payout(policies, settings).last_year
        self.rates = rates = RateTables(self.basis, policies, int(years.max()) + 1)
        self.steps = wanted.years
        self.exact = settings.route == "proxy"
        scenarios = None if self.exact else economy.scenarios(wanted)
        self.count = scenarios.count if scenarios else 0
        self.funds = self._funds(scenarios)
        self.equity_move, self.bond_move = (
            1 + economy.value_changes(each).sum() for each in self.units
        )
        self.tariff = kernel.Tariff(
            settings.premium_type == "single",
            settings.boundary_months,
            settings.death_factor,
            settings.investment_expenses,
        )

        def tables(lanes: Sequence[tuple[BasisShift, float]]) -> kernel.Tables:
            group = [stress for stress, _ in lanes]
            return kernel.Tables(
                rates.death(group),
                anniversaries.inflation_table(settings.expenses.inflation, group, self.steps),
                rates.records,
                side_by_side([np.array([pays]) for _, pays in lanes]),
                *(rates.take_up(option, option.value, group) for option in YEARLY_OPTIONS),
                *(self._one_off_take_up(option, group) for option in PAYOUT_OPTIONS),
            )

        # One more basis values each policy as paid-up from today.
        bases = [*((stress, 1.0) for stress in stresses), (stresses[0], 0.0)]
        self.bases, width = len(bases), WIDTH if self.exact else 1
        self.tables = [tables(bases[i : i + width]) for i in range(0, len(bases), width)]

    def _funds(self, scenarios: ScenarioSet | None) -> Funds:
        return Funds(
            self.curve, scenarios, self.units[1], self.settings.bond_fund_years, self.steps
        )

    def _one_off_take_up(self, option: Option, group: Sequence[BasisShift]) -> Floats:
        share = np.array([self.settings.one_off_take_up(option)])
        return side_by_side([stress.take_up(option, share) for stress in group])

    def _rows(self, chunk: Policies) -> kernel.Rows:
        terms, year = payout(chunk, self.settings), chunk["duration_months"] // 12
        equity, bonds = chunk["equity_share"], 1 - chunk["equity_share"]
        return kernel.Rows(
            self.rates.first_cells(chunk) + year,
            year,
            chunk["count"],
            chunk["premium"],
            chunk["fund_value"] * (equity * self.equity_move + bonds * self.bond_move),
            equity,
            *(terms.start, terms.moved_start, terms.parts, terms.changed_parts),
            *(chunk["may_transfer"], chunk["may_surrender"], chunk["may_stop_premiums"]),
            (terms.changed_parts != terms.parts).astype(np.int64),
            (terms.moved_start != terms.start).astype(np.int64),
        )

    def _fold(self, lanes: Floats) -> Floats:
        """Return the lanes with the bases that they stand for as the first axis."""
        return np.moveaxis(lanes, -1, 0) if self.exact else lanes.sum(axis=-1)[None]

    def contribute(self, chunk: Policies) -> Contribution:
        rows, phase = self._rows(chunk), phases(chunk)
        size, quantities = len(chunk), len(kernel.QUANTITIES)
        totals, lowest = np.zeros((PHASES, self.steps + 1, quantities)), np.zeros(size)
        by_scenario, by_basis = np.zeros(self.count), []
        for tables in self.tables:
            by_policy, leading = lane_table(size, quantities), tables is self.tables[0]
            for run in anniversaries.runs(phase):
                market = self.funds.market(int(phase[run.start]))
                room = lane_table(self.steps + 1, quantities), 0 * market.weights
                out = kernel.Output(by_policy[run], *room, lowest[run] if leading else 0 * lowest)
                kernel.project(
                    kernel.Rows._make(a[run] for a in rows), self.tariff, tables, market, out
                )
                if leading:
                    totals[market.phase] += self._fold(out.by_step)[0]
                    by_scenario += self.count * out.by_scenario[: self.count]
            by_basis.append(self._fold(by_policy)[..., : len(LINES)])
        present_values = by_basis[0][0].T
        signs = np.array([line.component.sign for line in LINES])
        net = np.concatenate([np.einsum("bpl,l->bp", each, signs) for each in by_basis])
        values = self._values(chunk, rows, net[: self.bases], present_values)
        values = replace(values, figures={**values.figures, SHORTFALL: 0.0 - lowest})
        return Contribution(np.append(totals, by_scenario), values)

    def _values(
        self, chunk: Policies, rows: kernel.Rows, net: Floats, present_values: Floats
    ) -> PolicyValues:
        settings, fund = self.settings, rows.lives * rows.fund
        saving = chunk["duration_months"] < 12 * rows.start
        exits = {
            Option.TRANSFER: (1 - self.rates.today("transfer_fee", chunk)) * fund,
            Option.SURRENDER: (1 - self.rates.today("surrender_fee", chunk)) * fund,
            Option.PAID_UP: np.where(settings.paid_up_right, net[-1], np.nan),
        }
        return PolicyValues(
            net[:-1],
            dict(zip(LINES, present_values, strict=True)),
            {o: np.where(chunk[RIGHTS[o].name] * saving, v, np.nan) for o, v in exits.items()},
            settings.death_factor * fund,
            {UNIT: fund, NON_UNIT: net[0] - fund, protocol.IF_PAID_UP: net[-1]},
        )

    def meet(self, coefficients: Floats) -> Outcome:
        sums, by_scenario = np.split(coefficients, [len(coefficients) - self.count])
        totals = sums.reshape(PHASES, self.steps + 1, -1)[:, :-1]
        in_advance = [*anniversaries.AT_THE_START, _PAYOUT]
        outcome = anniversaries.outcome(totals, LINES, self.curve, in_advance)
        cover = abs(self.settings.death_factor - 1) * outcome.death_cover  # of deflated funds
        cover /= self.curve.discount(range(self.steps))
        return replace(outcome, death_cover=cover, by_scenario=by_scenario if self.count else None)

    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        tables, rows = self.tables[0], self._rows(policy)
        rates = {
            "transfer_rate": rows.may_transfer[0] * tables.transfer,
            "surrender_rate": rows.may_surrender[0] * tables.surrender,
            "paid_up_rate": rows.may_stop[0] * tables.paid_up,
        }
        workings = anniversaries.step_workings(policy, tables.death, rates, self.steps)
        return {
            **workings,
            "discount_factor": self.curve.discount(workings["anniversary_in_years"]),
        }
