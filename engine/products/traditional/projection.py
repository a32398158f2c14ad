"""Turns traditional policies and their assumptions into what the kernels run on, and back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...basis.mortality import scale_mortality
from ...basis.rates import monthly
from ...basis.shift import BasisShift, Option
from ...core.arrays import Floats, Ints
from ...core.kernels.lanes import WIDTH, in_lanes, lane_table, side_by_side
from ...market.curves.curve import Curve
from .. import protocol
from ..paid_up import with_paid_up
from ..policies import Policies
from ..profiles import Columns
from ..protocol import (
    CashFlow,
    Component,
    Contribution,
    Figure,
    Line,
    Outcome,
    PolicyValues,
    Projection,
)
from . import status
from .basis import MORTALITY_FACTOR, Basis
from .kernel import layout, months
from .kernel.ageing import age
from .timeline import Timeline

DEATH, SURRENDER, MATURITY, ANNUITY = (
    Line(name, Component.CLAIMS) for name in ("death", "surrender", "maturity", "annuity")
)
LINES = (
    *(protocol.PREMIUMS, DEATH, SURRENDER, MATURITY, ANNUITY),
    *(protocol.EXPENSES, protocol.COMMISSIONS, protocol.INVESTMENT),
)
# It stands apart from the cost of leaving, which has the clawback and the claim's cost too.
SURRENDER_VALUE = Figure("surrender_value", "Surrender values")

_CLAIM_DELAY_MONTHS = {"start": 0.0, "middle": 0.5, "end": 1.0, "anniversary": 1.0}


class Lane(NamedTuple):
    """One basis of the kernel. In the lane `what_if`, a policy becomes paid-up today if it may,
    and otherwise its status fails today."""

    stress: BasisShift
    what_if: bool = False


def on_lane(out: months.Output, place: int) -> Floats:
    return out.best_estimates[place // WIDTH, :, place % WIDTH]


class TraditionalProjection(Projection):
    """The coefficients are the monthly totals, so meeting the economy is mere discounting."""

    def __init__(
        self,
        basis: Basis,
        policies: Policies,
        curve: Curve,
        stresses: Sequence[BasisShift],
        horizon_months: int = 0,
    ) -> None:
        self.basis, self.settings, self.first = basis, basis.settings, stresses[0]
        timeline = Timeline(policies, basis)
        self.horizon = max(timeline.horizon_months, horizon_months)
        self.years = max(int(timeline.end.max()) // 12, 1)
        self.profiles, *self.lives = basis.profiles(policies.columns)

        asked = [Lane(stress) for stress in stresses]
        what_if = Lane(self.first, what_if=True)
        # Lanes that need the right to become paid-up go last, so that most policies skip them.
        lanes = list(dict.fromkeys([*asked, what_if]))
        self.lanes = sorted(lanes, key=self._needs_paid_up_right)
        self.asked = [self.lanes.index(each) for each in asked]
        self.what_if = self.lanes.index(what_if)
        self.conventions = self._conventions()
        self.rates, self.bases = self._rates(curve), self._bases()

    def _needs_paid_up_right(self, lane: Lane) -> bool:
        if lane.stress.options != {Option.PAID_UP}:
            return False
        rest = replace(lane.stress, options=frozenset(), take_up_factor=1, largest_take_up_fall=1)
        return rest == self.first

    def _conventions(self) -> layout.Conventions:
        settings, scale = self.settings, self.settings.surrender_scale
        by_scales = bool(scale and (settings.paid_up_scale or not settings.paid_up_right))
        return layout.Conventions(
            uniform_deaths=settings.fractional_ages == "uniform",
            claims_at_anniversary=settings.claims_paid == "anniversary",
            claim_delay_months=_CLAIM_DELAY_MONTHS[settings.claims_paid],
            clawback_months=settings.clawback_months,
            uses_tariff=bool(settings.tariff) and not by_scales,
            net_premium_share=1 - settings.tariff.premium_loading if settings.tariff else 1.0,
            has_surrender_scale=bool(scale),
            scale_is_of_premiums=bool(scale and scale.of == "premiums_paid"),
            has_paid_up_scale=bool(settings.paid_up_scale),
            has_paid_up_rate=not self.basis.assumptions.tables["paid_up"].is_zero,
            has_investment_expenses=settings.investment_expenses > 0,
        )

    def _assumed(self, name: str) -> Floats:
        """Return an assumption by [profile, policy year]. No checked policy reaches a gap."""
        if name not in self.basis.assumptions.tables:
            return np.zeros((len(self.profiles), self.years))
        return np.nan_to_num(self.basis.assumptions.values(name, self.profiles.typical, self.years))

    def _by_life(self, q_of: Callable[[Columns], Floats]) -> Floats:
        """Return a yearly q by [life, policy year]: first lives, then second ones."""
        return np.concatenate([np.nan_to_num(q_of(life.typical)) for life in self.lives])

    def _as_tabled(self, q: Floats) -> Floats:
        """Return the q as the kernel wants it, with a last row of zeros for a life that is none."""
        tabled = q if self.conventions.uniform_deaths else monthly(q)
        return np.concatenate([tabled, np.zeros_like(tabled[:1])])

    def _rates(self, curve: Curve) -> layout.Rates:
        tariff, times = self.basis.tariff or self.basis.insured, np.arange(self.horizon + 1)
        discount = curve.discount(times / 12)
        return layout.Rates(
            commission=self._assumed("commission"),
            initial_commission=self._assumed("initial_commission"),
            maintenance=self._assumed("expenses.maintenance"),
            acquisition=self._assumed("expenses.acquisition"),
            on_premium=self._assumed("expenses.on_premium"),
            per_claim=self._assumed("expenses.per_claim"),
            surrender_penalty=self._assumed("surrender_penalty"),
            surrender_scale=self._assumed("surrender_scale.share"),
            paid_up_scale=self._assumed("paid_up_scale.share"),
            tariff_death=self._as_tabled(self._by_life(lambda life: tariff.q(life, self.years))),
            weights=status.WEIGHTS,
            discount=discount[:-1],
            end_discount=discount[1:],
            surrender_discount=discount[1:],
            claim_discount=curve.discount((times[:-1] + self.conventions.claim_delay_months) / 12),
        )

    def _bases(self) -> layout.Bases:
        basis, settings, groups = self.basis, self.settings, in_lanes(self.lanes)
        q = self._by_life(
            lambda life: scale_mortality(
                basis.insured.q(life, self.years),
                basis.assumptions.values(MORTALITY_FACTOR, life, self.years),
            )
        )
        lapse, paid_up, times = (
            self._assumed("lapse"),
            self._assumed("paid_up"),
            np.arange(self.horizon),
        )
        deaths: dict[tuple[float, float], Floats] = {}

        def death(stress: BasisShift) -> Floats:
            if (key := (stress.mortality_factor, stress.first_year_extra_mortality)) not in deaths:
                yearly = [stress.mortality(q, first_year=True), stress.mortality(q)]
                deaths[key] = self._as_tabled(np.stack(yearly, axis=-1))
            return deaths[key]

        def table(of_lane: Callable[[Lane], Floats | float]) -> Floats:
            first = np.asarray(of_lane(self.lanes[0]))
            result = lane_table(len(groups), *first.shape)
            for place, group in enumerate(groups):
                result[place] = side_by_side([np.asarray(of_lane(each)) for each in group])
            return result

        return layout.Bases(
            death=table(lambda lane: death(lane.stress)),
            lapse=table(lambda lane: monthly(lane.stress.take_up(Option.SURRENDER, lapse))),
            paid_up=table(lambda lane: monthly(lane.stress.take_up(Option.PAID_UP, paid_up))),
            inflation=table(
                lambda lane: lane.stress.costs(settings.expenses.inflation, times / 12)
            ),
            investment_rate=table(
                lambda lane: settings.investment_expenses / 12 * lane.stress.expense_factor
            ),
            annuity_factor=table(lambda lane: self._annuity_factor(lane.stress)),
            what_if=table(lambda lane: float(lane.what_if)),
            needs_paid_up_right=np.array([self._needs_paid_up_right(group[0]) for group in groups]),
        )

    def _annuity_factor(self, stress: BasisShift) -> float:
        return stress.revision_factor if self.settings.exposed_to_revision else 1.0

    def _places_of_lives(self, timeline: Timeline) -> tuple[Ints, Ints]:
        first, second = (
            profiles.of(life)
            for profiles, life in zip(
                self.lives, self.basis.lives(timeline.policies.columns), strict=True
            )
        )
        nobody = sum(map(len, self.lives))
        return (
            np.where(timeline.alive[0], first, nobody),
            np.where(timeline.alive[1], len(self.lives[0]) + second, nobody),
        )

    def _contracts(self, timeline: Timeline) -> Any:
        """Return the policies as a record array of `layout.Contract`."""
        policies, scale = timeline.policies, self.settings.surrender_scale
        first_life, second_life = self._places_of_lives(timeline)
        last_year = np.maximum(timeline.duration - 1, 0) // 12
        fields = {
            "policies": policies["count"],
            "profile": self.profiles.of(policies.columns),
            "first_life": first_life,
            "second_life": second_life,
            "level_year": last_year if self.settings.amounts_at == "today" else 0,
            "annuity_step": 12 // policies["payments_per_year"],
            "in_arrears": policies["timing"],
            "escalation_year": np.where(
                policies["escalates_in_deferment"], 0, policies["deferred_years"]
            ),
            "surrender_base": policies.columns.get(scale.of, 0.0) if scale else 0.0,
        }
        contracts = np.empty(len(policies), layout.CONTRACT)
        for name in layout.Contract._fields:
            if name in fields:
                contracts[name] = fields[name]
            else:
                contracts[name] = getattr(timeline, name, policies.columns.get(name))
        return contracts

    def _schedule(self) -> layout.Schedule:
        """Return room for one policy's schedule."""
        by_month = np.zeros((len(layout.Schedule._fields) - 1, 12 * self.years + 1))
        return layout.Schedule(*(*by_month, np.zeros((self.horizon // 12 + 1, layout.BOOK_ITEMS))))

    def _project(self, contracts: Any) -> tuple[months.Output, layout.Schedule]:
        """Return the kernel's output, and the schedule of the last policy."""
        groups, size = len(self.bases.death), len(contracts)
        out = months.Output(
            best_estimates=lane_table(groups, size),
            present_values=np.zeros((groups, len(LINES), size)),
            totals=np.zeros((groups, self.horizon, months.TOTALS)),
            today=np.zeros((len(months.TODAY), size)),
            outgo=lane_table(self.horizon + 1),
        )
        schedule = self._schedule()
        months.project(contracts, self.conventions, self.rates, self.bases, schedule, out)
        return out, schedule

    def left_after(self, policies: Policies, elapsed_months: int) -> Floats:
        """Return who is left then, as `kernel.ageing.age` notes it."""
        contracts = self._contracts(Timeline(policies, self.basis))
        schedule = self._schedule()
        left = np.zeros((len(policies), 4, 3))
        age(contracts, self.conventions, self.rates, self.bases, schedule, elapsed_months, left)
        return left

    def contribute(self, chunk: Policies) -> Contribution:
        timeline = Timeline(chunk, self.basis)
        out, _ = self._project(contracts := self._contracts(timeline))
        may_leave = timeline.first_month < timeline.lapse_end
        surrender_value = np.where(may_leave, out.today[months.SURRENDER_TODAY], np.nan)
        on_leaving = surrender_value + self.first.expense_factor * out.today[months.EXIT_COST_TODAY]
        values = PolicyValues(
            np.array([on_lane(out, place) for place in self.asked]),
            dict(zip(self._lines(), out.present_values[0], strict=False)),
            {Option.SURRENDER: on_leaving - out.today[months.CLAWBACK_TODAY]},
            out.today[months.DEATH_TODAY] + self._owed_on_death(timeline, contracts, out),
            {SURRENDER_VALUE: np.nan_to_num(surrender_value)},
        )
        # Without the right, a policy that stops paying leaves, if it can.
        may_stop = (timeline.paid_up_end > 0) & (timeline.duration > 0)
        paid_up = on_lane(out, self.what_if) - out.today[months.CLAWBACK_TODAY]
        leaving = np.where(
            may_leave, values.exit_values[Option.SURRENDER], values.best_estimates[0]
        )
        values = with_paid_up(values, np.where(may_stop, paid_up, leaving), may_stop)
        return Contribution(out.totals[0], values)

    def _owed_on_death(self, timeline: Timeline, contracts: Any, out: months.Output) -> Floats:
        """Return the value of what would be left to pay, if the status failed today."""
        may_stop, started = timeline.paid_up_end > 0, timeline.duration >= 0
        owed = np.where(started & ~may_stop, on_lane(out, self.what_if), 0.0)
        if (again := started & may_stop & (timeline.has_annuity | timeline.pays_income)).any():
            without_right = contracts[again]
            without_right["paid_up_end"] = 0
            owed[again] = on_lane(self._project(without_right)[0], self.what_if)
        return owed

    def _lines(self) -> Sequence[Line]:
        return LINES if self.settings.investment_expenses else LINES[:-1]

    def meet(self, coefficients: Floats) -> Outcome:
        totals, rates = coefficients.T, self.rates
        start, claim, end = rates.discount, rates.claim_discount, rates.end_discount
        factor, inflation = self._annuity_factor(self.first), self.bases.inflation[0, :, 0]
        parts = {
            protocol.PREMIUMS: [(totals[months.PREMIUMS], start)],
            DEATH: [(totals[months.DEATHS], claim)],
            SURRENDER: [(totals[months.SURRENDERS], end)],
            MATURITY: [(totals[months.MATURITIES], end)],
            ANNUITY: [
                (factor * totals[months.ADVANCE], start),
                (factor * totals[months.ARREARS], end),
            ],
            protocol.EXPENSES: [
                (totals[months.COSTS] + inflation * totals[months.MAINTENANCE], start),
                (totals[months.DEATH_COSTS], claim),
                (inflation * totals[months.EXIT_COSTS], end),
            ],
            protocol.COMMISSIONS: [
                (totals[months.COMMISSIONS], start),
                (-totals[months.CLAWBACK], end),
            ],
            protocol.INVESTMENT: [(totals[months.INVESTMENT] / start, start)],
        }
        flows = [
            CashFlow(
                line,
                np.sum([amounts for amounts, _ in parts[line]], axis=0),
                np.sum([amounts * factors for amounts, factors in parts[line]], axis=0),
            )
            for line in self._lines()
        ]
        return Outcome(1, flows, totals[months.LIVES], totals[months.COVER])

    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        """Return one policy's rates and amounts by month, from tables made for it alone."""
        timeline = Timeline(policy, self.basis)
        _, schedule = self._project(self._contracts(timeline))
        clock = timeline.duration[0] + np.arange(self.horizon)
        month = np.clip(clock, 0, 12 * self.years - 1)
        year = month // 12

        def during(values: Floats, end: Ints, start: int = 0) -> Floats:
            return np.where((start <= clock) & (clock < end[0]), values, 0.0)

        found = {"policy_year": during(year + 1.0, timeline.end)}
        lives = zip(("", "_2"), self._places_of_lives(timeline), timeline.alive, strict=True)
        for suffix, place, alive in lives:
            if alive[0]:
                rate = self.bases.death[0, place[0], year, 0, 0]
                if self.conventions.uniform_deaths:
                    rate = rate / (12 - month % 12 * rate)
                found[f"age{suffix}"] = policy[f"age_at_entry{suffix}"][0] + clock // 12 * 1.0
                found[f"monthly_death_rate{suffix}"] = during(rate, timeline.end)
        surrender_end = timeline.lapse_end * timeline.may_surrender
        optional = {
            "monthly_lapse_rate": during(self.bases.lapse[0, 0, year, 0], timeline.lapse_end - 1),
            "monthly_paid_up_rate": during(
                self.bases.paid_up[0, 0, year, 0], timeline.paid_up_end - 1
            ),
            "premium_due": during(schedule.premium[month], timeline.premium_end),
            "benefit_on_death": during(schedule.death_benefit[month], timeline.cover_end),
            "annuity_due": during(schedule.annuity[month], timeline.end, timeline.annuity_start[0]),
            "surrender_value": during(schedule.surrender_value[month], surrender_end),
            "paid_up_share": during(schedule.paid_up_share[month], timeline.paid_up_end),
        }
        return {
            **found,
            **{name: values for name, values in optional.items() if values.any()},
            "discount_factor": self.rates.discount,
            "claim_discount_factor": self.rates.claim_discount,
        }
