"""What accounts pay in each year, worked out once for all that differ only in their amounts."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...basis.mortality import scale_mortality
from ...basis.rates import monthly
from ...basis.shift import BasisShift, Option
from ...core.arrays import Floats, Ints
from ...core.kernels.lanes import lane_table
from .. import fund_members as owed
from .. import protocol
from ..fund_members import CreditingGroup
from ..policies import Policies
from ..protocol import Line
from . import kernel
from .basis import Basis, first_year
from .kernel import ACCOUNT, INFLOW, LIFE, PREMIUM, WITHDRAWAL

DEATH, SURRENDER, WITHDRAWALS, MATURITY = protocol.claim_lines(
    "death", "surrender", "withdrawal", "maturity"
)
LINES = (
    *(protocol.PREMIUMS, DEATH, SURRENDER, WITHDRAWALS, MATURITY),
    *(protocol.FUTURE_BONUSES, protocol.EXPENSES, protocol.COMMISSIONS),
)
_MOST_CELLS = 128  # whose tables stay in the processor's cache


def crediting_group(minimum_rate: float, charge: float) -> CreditingGroup:
    """Return the group. In the books a bonus has earned the year's minimum rate, but in the
    base of the next bonus it has not."""
    return CreditingGroup(minimum_rate + charge, compounding=1 / (1 + minimum_rate), charge=charge)


class Flow(NamedTuple):
    """A line's amount by [cell, year], for one of today's lives and 1 of a factor.

    `early` is that amount times the part of the year that is left when it is paid.
    """

    line: Line
    factor: int
    amount: Floats
    early: Floats | float


class Cells:
    """Neighbouring accounts of one crediting group, with their assumptions by [cell, year]."""

    def __init__(self, basis: Basis, policies: Policies, cell: Ints, firsts: Ints) -> None:
        self.basis, self.policies, self.cell = basis, policies, cell
        self.typical = {name: values[firsts] for name, values in policies.columns.items()}
        self.years, self.rate = basis.years_left(self.typical), float(policies["minimum_rate"][0])
        self.group = crediting_group(self.rate, float(policies["charge"][0]))
        self.policy_year = first_year(self.typical)[:, None] + np.arange(self.years.max())
        reach = int(self.policy_year.max()) + 1

        def from_today(values: Floats) -> Floats:
            # No checked policy reaches a gap.
            return np.nan_to_num(np.take_along_axis(values, self.policy_year, axis=1), copy=False)

        self.assumed = {
            name: from_today(basis.assumptions.values(name, self.typical, reach))
            for name in basis.assumptions.tables
        }
        q = from_today(basis.insured.q(self.typical, reach))
        self.q = scale_mortality(q, self.assumed["mortality_factor"])

    @classmethod
    def among(cls, basis: Basis, policies: Policies) -> Iterator["Cells"]:
        """Yield the policies in their order, in stretches of a few cells."""
        changes = [np.diff(key, prepend=np.nan) != 0 for key in basis.cell_keys(policies.columns)]
        firsts = np.flatnonzero(np.any(changes, axis=0))
        starts = np.any(changes[-2:], axis=0)[firsts] | (np.arange(len(firsts)) % _MOST_CELLS == 0)
        edges = np.append(firsts, len(policies))
        for low, high in pairwise([*np.flatnonzero(starts), len(firsts)]):
            cell = np.repeat(np.arange(high - low), np.diff(edges[low : high + 1]))
            rows = policies.take(slice(edges[low], edges[high]))
            yield cls(basis, rows, cell, firsts[low:high] - edges[low])

    @cached_property
    def rows(self) -> kernel.Rows:
        policies, start = self.policies, self.policy_year[self.cell, 0]
        boundary = min(self.basis.settings.boundary_months, 12.0 * self.years.max())
        return kernel.Rows(
            cell=self.cell,
            years=self.years[self.cell],
            lives=policies["count"].copy(),
            account=policies["account_value"].copy(),
            premium=policies["annual_premium"].copy(),
            premium_share=1 - policies["premium_charge"],
            premium_end=np.minimum(policies["premium_years"] - start, int(boundary + 6) // 12),
            withdrawal=policies["annual_withdrawal"].copy(),
            withdrawal_start=policies["withdrawal_from_year"] - 1 - start,
        )

    @property
    def surrender_values(self) -> Floats:
        """What each row would be paid today."""
        penalty = self.assumed["surrender_penalty"][self.cell, 0]
        return np.asarray((1 - penalty) * self.policies["count"] * self.policies["account_value"])


class CellFlows:
    """The cells on one basis, before dynamic lapses. docs/savings-accounts.md has the months."""

    def __init__(self, cells: Cells, stress: BasisShift) -> None:
        self.cells, self.stress, assumed = cells, stress, cells.assumed
        self.q = stress.mortality(cells.q)
        self.q[:, 0] = stress.mortality(cells.q[:, 0], first_year=True)
        self.lapse = stress.take_up(Option.SURRENDER, assumed["lapse"])
        self.left = 1 - stress.take_up(Option.SURRENDER, assumed["partial_surrender"])
        self.paid_share = 1 - assumed["surrender_penalty"]

        year = np.arange(self.q.shape[1])
        surviving = np.cumprod((1 - self.q) * (1 - self.lapse), axis=1)
        self.staying = surviving * (year + 1 < cells.years[:, None])
        self.maturing = surviving * (year + 1 == cells.years[:, None])
        self.lives = np.concatenate([np.ones_like(surviving[:, :1]), self.staying[:, :-1]], axis=1)
        # The account at the year's end, and the base of its bonus, for 1 of each factor.
        self.closing: dict[int, Floats | float] = {
            ACCOUNT: self.left * (1 + cells.rate),
            INFLOW: 1 + cells.rate / 2,
        }
        self.base: dict[int, Floats | float] = {ACCOUNT: self.left, INFLOW: 0.5}
        self.flows = list(self._flows())

    def _flows(self) -> Iterator[Flow]:
        assumed, rate, stress = self.cells.assumed, self.cells.rate, self.stress
        dying, lapsing = monthly(self.q), monthly(self.lapse)
        # moments[k] adds up, over the months m, the lives at the month's start times (m/12)^k.
        present, stay = [self.lives], (1 - dying) * (1 - lapsing)
        for _ in range(11):
            present.append(present[-1] * stay)
        moments = np.einsum(
            "km,mct->kct", (np.arange(1, 13) / 12) ** np.arange(4)[:, None], present
        )

        at_exit = {
            ACCOUNT: self.left * (moments[:2] + rate * moments[1:3]),
            INFLOW: moments[1:3] + rate / 2 * moments[2:],
        }
        exits = {DEATH: dying, SURRENDER: (1 - dying) * lapsing * self.paid_share}
        for factor, (amount, timed) in at_exit.items():
            for line, share in exits.items():
                yield Flow(line, factor, share * amount, share * (amount - timed))
            yield Flow(MATURITY, factor, self.maturing * self.closing[factor], 0.0)
        partial = self.lives * (1 - self.left) * self.paid_share
        yield Flow(WITHDRAWALS, ACCOUNT, partial, partial)

        years = np.arange(self.q.shape[1], dtype=float)
        prices = stress.costs(self.cells.basis.settings.expenses.inflation, years)
        on_account = stress.expense_factor * assumed["expenses.on_account"]
        amount, early = moments[0] / 12, (moments[0] * (1 + 1 / 24) - moments[1]) / 12
        for line, factor, yearly in (
            (protocol.PREMIUMS, PREMIUM, 1.0),
            (protocol.COMMISSIONS, PREMIUM, assumed["commission"]),
            (WITHDRAWALS, WITHDRAWAL, 1.0),
            (protocol.EXPENSES, LIFE, prices * assumed["expenses.maintenance"]),
            *((protocol.EXPENSES, f, on_account * base) for f, base in self.base.items()),
        ):
            yield Flow(line, factor, yearly * amount, yearly * early)

    @cached_property
    def _owed(self) -> Floats:
        """The obligations by [factor, quantity, cell, year]."""
        table = np.zeros((len(kernel.FACTORS), owed.CLAIMS + 1, *self.q.shape))
        for line, factor, amount, early in self.flows:
            table[factor, owed.PAID] += line.component.sign * amount
            table[factor, owed.PAID_EARLY] += line.component.sign * early
            if line in (DEATH, MATURITY):
                table[factor, owed.CLAIMS] += amount
        for factor, closing in self.closing.items():
            table[factor, owed.STOCK] = self.staying * closing
            table[factor, owed.EXTRA] = self.staying * closing * self.paid_share
        return table

    @cached_property
    def _per_bonus(self) -> Floats:
        """The obligations by [cell, year, quantity] for a bonus of 1 at the year's start."""
        unit = self._owed[ACCOUNT].copy()
        unit[owed.KEPT] = self.lives - unit[owed.STOCK] - unit[owed.PAID]
        unit[owed.EXTRA_KEPT] = unit[owed.STOCK] - unit[owed.EXTRA]
        return np.ascontiguousarray(np.moveaxis(unit, 0, -1))

    def worth(self, prices: Floats) -> Floats:
        """Return the present value of 1 of each factor, by [cell, year, factor, line].

        `prices` are the group's, by [s, t − 1, quantity].
        """
        cells, (count, years) = self.cells, self.q.shape
        worth, today = (
            np.zeros((len(kernel.FACTORS), len(LINES), count, years)),
            prices[0, :years].T,
        )
        for line, factor, amount, early in self.flows:
            worth[factor, LINES.index(line)] += (
                amount * today[owed.PAID] + early * today[owed.PAID_EARLY]
            )
        bonuses = np.zeros((count, years))
        kernel.bonus_values(
            cells.years, np.asarray(self.closing[ACCOUNT]), self._per_bonus, prices, bonuses
        )
        for factor, base in self.base.items():
            extra, claims = self._owed[factor, [owed.EXTRA, owed.CLAIMS]]
            worth[factor, LINES.index(SURRENDER)] += extra * today[owed.EXTRA]
            worth[factor, LINES.index(protocol.FUTURE_BONUSES)] = (
                base * bonuses + claims * today[owed.CLAIMS]
            )
        return np.ascontiguousarray(worth.transpose(2, 3, 0, 1))

    def project(self, rows: kernel.Rows, worth: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the factors' sums by [cell, year, factor], and any values by [policy, line]."""
        sums, values = lane_table(*self.q.shape), lane_table(0 if worth is None else len(rows.cell))
        worth = np.zeros((0, 0, 0, 0)) if worth is None else worth
        kernel.project(rows, self.cells.rate, self.left, worth, sums, values)
        return sums[..., : len(kernel.FACTORS)], values

    def add_obligations(self, sums: Floats, matrix: Floats) -> None:
        """Add the obligations for these sums of the factors, from the first year on."""
        years, by_factor = np.arange(1, self.q.shape[1] + 1), np.moveaxis(sums, 2, 0).copy()
        matrix[0, years] += np.einsum("fct,fqct->qt", by_factor, self._owed).T
        bases = by_factor[ACCOUNT] * self.base[ACCOUNT] + by_factor[INFLOW] * self.base[INFLOW]
        matrix[years, years, owed.STOCK] += (bases * self.staying).sum(axis=0)
        kernel.add_bonuses(
            self.cells.years, np.asarray(self.closing[ACCOUNT]), self._per_bonus, bases, matrix
        )
