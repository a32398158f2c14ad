"""Values traditional contracts at the bonus rates that their fund has declared in each scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....basis.shift import BasisShift, Option
from ....core.arrays import Floats
from ....core.kernels.lanes import WIDTH
from ... import fund_members as owed
from ...declared_scenarios import DeclaredScenarios
from ...paid_up import FDB_IF_PAID_UP, with_paid_up
from ...policies import Policies
from ...protocol import (
    FUTURE_BONUSES,
    INVESTMENT,
    CashFlow,
    Contribution,
    Economy,
    Figure,
    Outcome,
    PolicyValues,
    Projection,
)
from ..basis import Basis
from ..kernel import months
from ..projection import LINES, SURRENDER_VALUE, on_lane
from .layers import Layer, Layers, Projected, by_technical_rate, crediting_group
from .settings import TraditionalWithProfitSettings

RESERVE = Figure("computed_reserve", "Reserves and declared bonuses, as computed")


class WithProfitProjection(Projection):
    """The coefficients are the obligations by technical rate, then the guaranteed monthly totals.

    A bonus raises all later benefits alike. So its value is that of the benefits, at a discount
    factor that has the mean of the deflator times the bonuses declared so far.
    """

    def __init__(
        self,
        settings: TraditionalWithProfitSettings,
        basis: Basis,
        policies: Policies,
        economy: Economy,
        stresses: Sequence[BasisShift],
    ) -> None:
        self.scenarios = scenarios = DeclaredScenarios(economy, settings.fund)
        self.curve, years = economy.curve, scenarios.years
        self.expense_factors = np.array([stress.expense_factor for stress in stresses])
        self.groups = {
            rate: crediting_group(rate, compound=settings.bonus == "compound")
            for rate in np.unique(policies["technical_rate"]).tolist()
        }
        self.shape = (len(self.groups), years + 1, years + 1, WIDTH)
        layers = Layers(basis, policies, years, stresses)
        self.discretionary: dict[float, dict[Layer, Layers]] = {}
        for rate, group in self.groups.items():
            prices = scenarios.prices(group)[..., :years]
            terminal, declared = np.zeros((WIDTH, years)), prices[:, 1:].sum(axis=1)
            terminal[owed.CLAIMS] = prices[owed.CLAIMS, 0]
            self.discretionary[rate] = {
                Layer.UNIT: layers.priced(terminal + declared),
                Layer.OLD: layers.priced(terminal + group.compounding * declared),
            }
        self.guaranteed = layers.priced(prices[:, 0] - terminal)  # the same in every group

    def _on_bases(self, projected: Sequence[Projected]) -> Floats:
        """Return the layers' sum by [basis, policy], with a last basis for becoming paid-up."""
        lanes = (*self.guaranteed.asked, self.guaranteed.what_if)
        return np.array([sum(on_lane(each.out, lane) for each in projected) for lane in lanes])

    def _values(
        self, basic: Projected, old: Projected, future: Sequence[Projected]
    ) -> PolicyValues:
        timeline, layers = basic.timeline, self.guaranteed
        today, fdb = basic.out.today + old.out.today, self._on_bases(future)
        expenses = today[months.RESERVE_TODAY] * self.scenarios.investment_expenses.sum()
        factors = np.append(self.expense_factors, self.expense_factors[0])
        whole = self._on_bases([basic, old]) + fdb + np.outer(factors, expenses)

        may_leave = timeline.first_month < timeline.lapse_end
        leaving = today[months.SURRENDER_TODAY] - today[months.CLAWBACK_TODAY]
        leaving = np.where(may_leave, leaving + factors[0] * today[months.EXIT_COST_TODAY], np.nan)
        by_line = basic.out.present_values[0] + old.out.present_values[0]
        may_stop = (timeline.paid_up_end > 0) & (timeline.duration > 0)
        values = PolicyValues(
            whole[:-1],
            dict(zip(LINES, by_line, strict=True)) | {FUTURE_BONUSES: fdb[0], INVESTMENT: expenses},
            {Option.SURRENDER: leaving},
            layers.death_benefit(Layer.BASIC, basic) + layers.death_benefit(Layer.OLD, old),
            {
                SURRENDER_VALUE: today[months.SURRENDER_TODAY] * may_leave,
                RESERVE: today[months.RESERVE_TODAY],
                FDB_IF_PAID_UP: np.where(may_stop, fdb[-1], fdb[0]),
            },
            fdb[:-1],
        )
        # Without the right, a policy that stops paying leaves, if it can.
        paid_up = whole[-1] - today[months.CLAWBACK_TODAY]
        stopped = np.where(may_stop, paid_up, np.where(may_leave, leaving, whole[0]))
        return with_paid_up(values, stopped, may_stop)

    def contribute(self, chunk: Policies) -> Contribution:
        layers, matrices, parts = self.guaranteed, np.zeros(self.shape), []
        totals = np.zeros((layers.horizon, months.TOTALS))
        for rate, rows in by_technical_rate(chunk):
            basic, old = layers.project(Layer.BASIC, rows), layers.project(Layer.OLD, rows)
            future = {n: each.project(n, rows) for n, each in self.discretionary[rate].items()}
            matrices[list(self.groups).index(rate)] += layers.obligations(
                basic.totals, old.totals, future[Layer.UNIT].totals, self.groups[rate].compounding
            )
            old.totals[:, months.LIVES] = 0
            totals += basic.totals + old.totals
            parts.append(self._values(basic, old, list(future.values())))
        return Contribution(np.append(matrices, totals), PolicyValues.joined(parts))

    def meet(self, coefficients: Floats) -> Outcome:
        matrices, totals = np.split(coefficients, [np.prod(self.shape)])
        matrices = matrices.reshape(self.shape)
        obligations = dict(zip(self.groups.values(), matrices, strict=True))
        provisions = matrices[:, 0, 0, owed.STOCK].sum()
        outcome = self.guaranteed.meet(totals.reshape(-1, months.TOTALS))
        flows, discount = (
            list(outcome.cash_flows),
            self.curve.discount(np.arange(1, self.guaranteed.horizon + 1) / 12),
        )
        for line, by_year in (
            (FUTURE_BONUSES, self.scenarios.bonuses_by_year(obligations)),
            (INVESTMENT, provisions * self.scenarios.investment_expenses),
        ):
            by_month = np.repeat(by_year / 12, 12)
            flows.append(CashFlow(line, by_month / discount, by_month))
        by_scenario = self.scenarios.by_scenario(obligations, provisions)
        return replace(outcome, cash_flows=flows, by_scenario=by_scenario)

    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        (group,) = self.groups.values()
        yearly = self.scenarios.workings(group)
        del yearly["mean_dynamic_lapse"]
        return {**self.guaranteed.workings(policy), **{n: v.repeat(12) for n, v in yearly.items()}}
