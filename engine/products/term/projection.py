"""The tables that the kernel of term assurance runs on."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...basis.rates import monthly
from ...basis.shift import BasisShift, Option
from ...core.arrays import Bools, Floats, Ints
from ...core.kernels.lanes import WIDTH, in_lanes, lane_table, side_by_side
from .. import protocol
from ..investment_expenses import rates_by_basis
from ..one_life import OneLifeProjection
from ..policies import Policies
from ..protocol import CashFlow, Contribution, Economy, Outcome, PolicyValues
from ..rate_tables import RateTables
from . import kernel
from .settings import COLUMNS, TermSettings

_CLAIM_DELAY_MONTHS = {"start": 0.0, "middle": 0.5, "end": 1.0}


def months_to_run(policies: Policies) -> Ints:
    return np.asarray(12 * policies["term_years"] - policies["duration_months"])


def expired(policies: Policies) -> Bools:
    return months_to_run(policies) <= 0


def in_force(policies: Policies) -> Bools:
    return np.asarray((policies["duration_months"] >= 0) & ~expired(policies))


def horizon_months(settings: TermSettings, policies: Policies) -> int:
    """Return the months to the end of the last cover. The contract boundary ends all cover."""
    return max(int(np.ceil(min(months_to_run(policies).max(), settings.boundary_months))), 1)


class TermProjection(OneLifeProjection[TermSettings]):
    """The coefficients are the monthly totals, so meeting the economy is mere discounting."""

    def prepare(self, policies: Policies, economy: Economy) -> None:
        settings = self.settings
        self.rates = rates = RateTables(self.basis, policies)
        self.months = months = np.arange(horizon_months(settings, policies))
        discount = self.curve.discount(months / 12)
        claim_times = (months + _CLAIM_DELAY_MONTHS[settings.claims_paid]) / 12
        worth = lane_table(len(months))
        worth[:, kernel.PREMIUMS] = worth[:, kernel.COMMISSIONS] = discount
        worth[:, kernel.CLAIMS] = claim_discount = self.curve.discount(claim_times)
        worth[:, kernel.MAINTENANCE] = discount * self._inflation(self.stresses[0])

        def tables(group: Sequence[BasisShift]) -> kernel.Tables:
            death, lapse = (
                rates.death(group),
                rates.take_up(Option.SURRENDER, "lapse", group),
            )
            death[...], lapse[...] = monthly(death), monthly(lapse)  # in place, to stay aligned
            return kernel.Tables(
                assumed=rates.records,
                monthly_death_rate=death,
                monthly_staying_rate=np.subtract(1, lapse, out=lapse),
                discount=discount,
                claim_discount=claim_discount,
                discounted_inflation=side_by_side([discount * self._inflation(s) for s in group]),
                monthly_investment_rate=rates_by_basis(settings.investment_expenses / 12, group),
                worth=worth,
                shock_months=12 if self.stresses[0].first_year_extra_mortality else 0,
            )

        self.tables = [tables(group) for group in in_lanes(self.stresses)]

    def _inflation(self, stress: BasisShift) -> Floats:
        return stress.costs(self.settings.expenses.inflation, self.months / 12)

    def contribute(self, chunk: Policies) -> Contribution:
        given = (chunk[column.name] for column in COLUMNS[2:])
        rows = kernel.Rows(self.rates.first_cells(chunk), *given)
        best_estimates = np.empty((len(self.stresses), len(chunk)))
        project = kernel.project if len(self.stresses) > 1 else kernel.project_one_basis
        # Only the first basis is reported in full, so its group of lanes runs last.
        for group, tables in reversed(list(enumerate(self.tables))):
            totals = lane_table(len(self.months))
            present_values = np.empty((len(protocol.LINES), len(chunk)))
            bases = best_estimates[group * WIDTH : (group + 1) * WIDTH]
            project(rows, tables, totals, bases, present_values)
            by_line = dict(zip(protocol.LINES, present_values, strict=True))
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
        inflation = self._inflation(self.stresses[0])
        expenses = (
            totals[kernel.MAINTENANCE] * inflation + totals[kernel.ACQUISITION] * inflation[0]
        )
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

    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        tables = self.tables[0]
        clock = policy["duration_months"][0] + np.arange(len(tables.discount))
        year = np.clip(clock // 12, 0, policy["term_years"][0] - 1)
        running = (clock >= 0) & ~expired(policy)
        return {
            "policy_year": running * (year + 1.0),
            "age": policy["age_at_entry"][0] + clock // 12 * 1.0,
            "monthly_death_rate": running * tables.monthly_death_rate[0, year, 0, 0],
            "monthly_lapse_rate": running * (1 - tables.monthly_staying_rate[0, year, 0]),
            "discount_factor": tables.discount,
            "claim_discount_factor": tables.claim_discount,
        }
