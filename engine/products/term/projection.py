"""The tables that the kernel of term assurance runs on."""

from collections.abc import Sequence

import numpy as np

from ...basis.mortality import Mortality, scale_mortality
from ...basis.rates import by_policy_year, monthly
from ...basis.shift import BasisShift, Option
from ...core.arrays import Bools, Floats, Ints
from ...core.kernels.lanes import WIDTH, in_lanes, lane_table, side_by_side
from .. import lives, protocol
from ..investment_expenses import rates_by_basis
from ..policies import Policies
from ..protocol import CashFlow, Contribution, Economy, Outcome, PolicyValues, Projection
from . import kernel
from .settings import COLUMNS, TermSettings

_CLAIM_DELAY_MONTHS = {"start": 0.0, "middle": 0.5, "end": 1.0}
_LINES = (protocol.PREMIUMS, protocol.CLAIMS, protocol.EXPENSES, protocol.COMMISSIONS)


def months_to_run(policies: Policies) -> Ints:
    return np.asarray(12 * policies["term_years"] - policies["duration_months"])


def expired(policies: Policies) -> Bools:
    return months_to_run(policies) <= 0


def in_force(policies: Policies) -> Bools:
    return np.asarray((policies["duration_months"] >= 0) & ~expired(policies))


def horizon_months(settings: TermSettings, policies: Policies) -> int:
    """Return the months to the end of the last cover. The contract boundary ends all cover."""
    return max(int(np.ceil(min(months_to_run(policies).max(), settings.boundary_months))), 1)


class TermProjection(Projection):
    """The coefficients are the monthly totals, so meeting the economy is mere discounting."""

    def __init__(
        self,
        settings: TermSettings,
        mortality: Mortality,
        policies: Policies,
        economy: Economy,
        stresses: Sequence[BasisShift],
    ) -> None:
        self.settings = settings
        self.bases = len(stresses)
        self.first = stresses[0]
        self.months = months = np.arange(horizon_months(settings, policies))
        years = int(policies["term_years"].max())
        entry_ages = lives.entry_ages(policies)
        # No checked policy reaches a rate that is missing.
        table = np.nan_to_num(lives.q_by_entry(mortality, entry_ages, years))
        q = scale_mortality(table, by_policy_year(settings.mortality_factor, years))
        lapse = by_policy_year(settings.lapse, years)
        discount = economy.curve.discount(months / 12)
        claim_delay = _CLAIM_DELAY_MONTHS[settings.claims_paid]

        def death(stress: BasisShift) -> Floats:
            yearly = [stress.mortality(q, first_year=True), stress.mortality(q)]
            return monthly(np.stack(yearly, axis=-1))

        def tables(group: Sequence[BasisShift]) -> kernel.Tables:
            return kernel.Tables(
                youngest_entry=entry_ages[0],
                monthly_death_rate=side_by_side([death(s) for s in group]),
                monthly_staying_rate=side_by_side(
                    [1 - monthly(s.take_up(Option.SURRENDER, lapse)) for s in group]
                ),
                commission=by_policy_year(settings.commission, years),
                discount=discount,
                claim_discount=economy.curve.discount((months + claim_delay) / 12),
                discounted_maintenance=side_by_side(
                    [discount * self._maintenance(s) for s in group]
                ),
                acquisition=side_by_side([np.array([self._acquisition(s)]) for s in group]),
                monthly_investment_rate=rates_by_basis(settings.investment_expenses / 12, group),
            )

        self.tables = [tables(group) for group in in_lanes(stresses)]

    def _maintenance(self, stress: BasisShift) -> Floats:
        costs = self.settings.expenses
        return costs.maintenance / 12 * stress.costs(costs.inflation, self.months / 12)

    def _acquisition(self, stress: BasisShift) -> float:
        return stress.expense_factor * self.settings.expenses.acquisition

    def contribute(self, chunk: Policies) -> Contribution:
        rows = kernel.Rows(*(chunk[column.name] for column in COLUMNS))
        best_estimates = np.empty((self.bases, len(chunk)))
        # Only the first basis is reported in full, so its group of lanes runs last.
        for group, tables in reversed(list(enumerate(self.tables))):
            totals = lane_table(len(self.months))
            present_values = np.empty((len(_LINES), len(chunk)))
            bases = best_estimates[group * WIDTH : (group + 1) * WIDTH]
            kernel.project(rows, tables, totals, bases, present_values)
            by_line = dict(zip(_LINES, present_values, strict=True))
            if self.settings.investment_expenses:
                expenses = lane_table(len(chunk))
                kernel.investment_expenses(rows, tables, lane_table(len(totals)), totals, expenses)
                bases += expenses.T[: len(bases)]
                by_line[protocol.INVESTMENT] = expenses[:, 0]
        values = PolicyValues(
            best_estimates,
            by_line,
            exit_values={Option.SURRENDER: np.zeros(len(chunk))},
            death_benefit=chunk["count"] * chunk["sum_assured"] * in_force(chunk),
        )
        return Contribution(totals, values)

    def meet(self, coefficients: Floats) -> Outcome:
        totals, tables = coefficients.T, self.tables[0]
        expenses = totals[kernel.LIVES] * self._maintenance(self.first)
        expenses += totals[kernel.STARTS] * self._acquisition(self.first)
        flows = (
            (protocol.PREMIUMS, totals[kernel.PREMIUMS], tables.discount),
            (protocol.CLAIMS, totals[kernel.CLAIMS], tables.claim_discount),
            (protocol.EXPENSES, expenses, tables.discount),
            (protocol.COMMISSIONS, totals[kernel.COMMISSIONS], tables.discount),
        )
        cash_flows = [CashFlow(line, amounts, amounts * df) for line, amounts, df in flows]
        if self.settings.investment_expenses:
            values = totals[kernel.INVESTMENT]
            cash_flows.append(CashFlow(protocol.INVESTMENT, values / tables.discount, values))
        return Outcome(1, cash_flows, totals[kernel.LIVES], totals[kernel.COVER])
