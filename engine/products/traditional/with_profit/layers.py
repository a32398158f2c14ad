"""A with-profit contract as three layers, each of which is projected as a traditional contract."""

from collections.abc import Iterator, Sequence
from copy import copy
from enum import Enum
from typing import NamedTuple, Self

import numpy as np

from ....basis.shift import BasisShift
from ....core.arrays import Floats
from ....core.kernels.lanes import lane_table
from ....market.curves.curve import Curve
from ... import fund_members as owed
from ...anniversaries import runs
from ...fund_members import CreditingGroup
from ...policies import Policies
from ..basis import Basis
from ..kernel import months
from ..projection import Lane, TraditionalProjection
from ..timeline import Timeline
from .settings import BONUS_SHARE

_COSTS = (
    "commission",
    "initial_commission",
    "maintenance",
    "acquisition",
    "on_premium",
    "per_claim",
)


class Layer(Enum):
    BASIC = "the contract without any bonus"
    OLD = "the bonuses in the policy file"
    UNIT = "a future bonus of 100% of the basic benefits"


class Projected(NamedTuple):
    """One layer of some policies. `totals` is by [month, total], on the first basis."""

    timeline: Timeline
    out: months.Output

    @property
    def totals(self) -> Floats:
        return np.asarray(self.out.totals[0])


def crediting_group(technical_rate: float, *, compound: bool) -> CreditingGroup:
    """Return the group, which has no dynamic lapses."""
    return CreditingGroup(technical_rate, take_up_factor=0.0, compounding=float(compound))


def by_technical_rate(policies: Policies) -> Iterator[tuple[float, Policies]]:
    for run in runs(policies["technical_rate"]):
        yield float(policies["technical_rate"][run.start]), policies.take(run)


class Layers(TraditionalProjection):
    """It keeps the books, and covers whole years of the fund. It discounts nothing until priced."""

    def __init__(
        self, basis: Basis, policies: Policies, years: int, stresses: Sequence[BasisShift]
    ) -> None:
        super().__init__(basis, policies, Curve.flat(0.0), stresses, 12 * years)
        self.conventions = self.conventions._replace(uses_tariff=True, keeps_books=True)

    def on_one_basis(self, *, paid_up_today: bool = False) -> Self:
        """Return the projection of the first basis alone."""
        one = copy(self)
        one.lanes = [Lane(self.first, what_if=paid_up_today)]
        one.bases = one._bases()
        return one

    def _left_of_year(self, delay_months: float) -> Floats:
        return 1 - (np.arange(self.horizon) % 12 + delay_months) / 12

    def priced(self, prices: Floats) -> Self:
        """Return the projection at these present values of an obligation, by [quantity, year]."""
        paid, early, terminal = np.repeat(prices[[owed.PAID, owed.PAID_EARLY, owed.CLAIMS]], 12, 1)
        start, claim, end = (
            paid + early * self._left_of_year(delay)
            for delay in (0, self.conventions.claim_delay_months, 1)
        )
        priced = copy(self)
        priced.rates = self.rates._replace(
            discount=start + terminal,
            claim_discount=claim + terminal,
            end_discount=end + terminal,
            surrender_discount=end,
        )
        return priced

    def of(self, layer: Layer) -> Self:
        """Return the projection of one layer. A bonus has no premiums and no costs."""
        if layer is Layer.BASIC:
            return self
        bonus, nothing = copy(self), np.zeros_like(self.rates.maintenance)
        bonus.rates = self.rates._replace(**dict.fromkeys(_COSTS, nothing))
        bonus.conventions = self.conventions._replace(is_bonus=True, is_vested=layer is Layer.OLD)
        return bonus

    def project(self, layer: Layer, policies: Policies) -> Projected:
        if layer is Layer.OLD:
            policies = policies.with_columns(count=policies["count"] * policies[BONUS_SHARE.name])
        timeline = Timeline(policies, self.basis)
        return Projected(timeline, self.of(layer)._project(self._contracts(timeline))[0])

    def death_benefit(self, layer: Layer, projected: Projected) -> Floats:
        """Return what each row would be paid and owed if its status failed today."""
        timeline, out = projected
        later = self.of(layer)._owed_on_death(timeline, self._contracts(timeline), out)
        return np.asarray(out.today[months.DEATH_TODAY] + later)

    def _by_year(self, totals: Floats) -> Floats:
        """Return the obligations by [time, quantity] of a layer's monthly totals."""
        total, factor = totals.T, self._annuity_factor(self.first)
        advance, arrears = factor * total[months.ADVANCE], factor * total[months.ARREARS]
        running, on_exit = (
            total[[months.MAINTENANCE, months.EXIT_COSTS]] * self.bases.inflation[0, :, 0]
        )
        costs = running + total[months.COSTS] + total[months.COMMISSIONS]
        leaving = total[months.SURRENDERS] + on_exit - total[months.CLAWBACK]
        by_delay = (
            (0, advance + costs - total[months.PREMIUMS]),
            (self.conventions.claim_delay_months, total[months.DEATHS] + total[months.DEATH_COSTS]),
            (1, arrears + total[months.MATURITIES] + leaving),
        )
        by_month = {
            owed.PAID: sum(amounts for _, amounts in by_delay),
            owed.PAID_EARLY: sum(
                amounts * self._left_of_year(delay) for delay, amounts in by_delay
            ),
            owed.CLAIMS: advance + arrears + total[months.DEATHS] + total[months.MATURITIES],
        }
        table = lane_table(self.horizon // 12 + 1)
        table[:-1, owed.STOCK] = total[months.RESERVE, ::12]
        for quantity, amounts in by_month.items():
            table[1:, quantity] = amounts.reshape(-1, 12).sum(axis=1)
        return table

    def obligations(self, basic: Floats, old: Floats, unit: Floats, compounding: float) -> Floats:
        """Return the obligations of one crediting group, from the monthly totals of its layers."""
        basic, old, unit = map(self._by_year, (basic, old, unit))
        matrix, bonus = lane_table(len(unit), len(unit)), unit + compounding * old
        matrix[0] = basic + old
        matrix[0, :, owed.OLD_BONUSES] = old[:, owed.STOCK]
        bonus[1:, owed.KEPT] = -np.diff(bonus[:, owed.STOCK]) - bonus[1:, owed.PAID]
        for s in range(1, len(bonus)):
            matrix[s, s, owed.STOCK], matrix[s, s + 1 :] = bonus[s, owed.STOCK], bonus[s + 1 :]
        return matrix
