"""A product written as a plain NumPy loop over years. Other packages build on this."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..basis.mortality import Mortality
from ..basis.shift import BASE, BasisShift, Option
from ..core.arrays import Floats
from ..core.controls import ROUNDING, Control
from ..market.scenarios.paths import Index, ScenarioRequirements, ScenarioSet
from . import protocol
from .ageing import Ages, product_after
from .cross_checks import random_subset
from .policies import Policies
from .protocol import (
    CashFlow,
    Contribution,
    Economy,
    LineOfBusiness,
    Outcome,
    PolicyValues,
    Product,
    Projection,
    S,
)

_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Year:
    """For whole rows, by [policy] or [scenario, policy]. Only claims fall at the year's end."""

    lives: ArrayLike
    premiums: ArrayLike = 0.0
    claims: ArrayLike = 0.0
    expenses: ArrayLike = 0.0
    commissions: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class Paths:
    """[time, scenario, 1], so that one time's values broadcast against a column of policies.

    `rate[t]` is the one-year rate at time t, and `indices[name][t]` a total return index.
    """

    rate: Floats
    indices: Mapping[str, Floats]


def death_rates(
    mortality: Mortality,
    sex: ArrayLike,
    age: ArrayLike,
    *,
    birth_year: ArrayLike = 0,
    policy_year: ArrayLike = 1000,
) -> Floats:
    """Return the yearly q of each life at its attained age, and NaN where the table has none.

    A generation table, or a table with a trend, needs `birth_year`. A select table gives its
    ultimate rates without `policy_year`, which counts from 0.
    """
    male, female = (table.q(age, policy_year, birth_year) for table in mortality)
    return np.where(sex, female, male)


class YearlyProduct(Product[S], Ages):
    line_of_business = LineOfBusiness.OTHER_LIFE
    method_note = "Projected in yearly steps, by a product from another package."
    uses_scenarios: ClassVar[bool] = False
    indices: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def years(self, policies: Policies) -> int:
        """Return the number of years for which the longest policy runs."""

    @abstractmethod
    def project(self, policies: Policies, stress: BasisShift, paths: Paths) -> Iterator[Year]:
        """Yield the lives and cash flows of each of those years in turn."""

    @abstractmethod
    def death_benefits(self, policies: Policies) -> Floats:
        """Return what each row would be paid if all its lives died today."""

    @abstractmethod
    def surrender_values(self, policies: Policies) -> Floats:
        """Return what each row would be paid if all surrendered today; NaN without that right."""

    def older(self, policies: Policies, years: int, paths: Paths) -> Mapping[str, ArrayLike]:
        """Return the columns, but for `count`, that differ after so many years on this one path.

        A product that does not give this cannot be aged.
        """
        raise NotImplementedError

    def ages_by(self, months: int) -> bool:
        return type(self).older is not YearlyProduct.older and months % 12 == 0

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        paths = _YearlyProjection(self, policies, economy.certain(), [BASE]).paths
        year = next(islice(self.project(policies, BASE, paths), months // 12, None), None)
        if year is None:
            return policies.take(slice(0))
        changed = {**self.older(policies, months // 12, paths), "count": year.lives}
        rows = policies.with_columns(
            **{name: np.broadcast_to(each, (1, len(policies)))[0] for name, each in changed.items()}
        )
        return rows.take(rows["count"] > 0)

    def cross_checks(self, policies: Policies, economy: Economy) -> Iterator[Control]:
        if not self.ages_by(12):
            return
        rows, today = random_subset(policies), economy.certain()
        projection = self.projection(rows, today, [BASE])
        flows = projection.meet(projection.contribute(rows).coefficients).cash_flows
        gap = sum(each.line.component.sign * each.present_values[1:].sum() for each in flows)
        if len(aged := self.aged(rows, 12, today)):
            then = product_after(self, 12).projection(aged, Economy(today.curve.rolled(1)), [BASE])
            gap -= today.curve.discount(1) * then.best_estimates(aged).sum()
        yield Control.at_most(
            "policies keep their value as they age",
            float(abs(gap) / (sum(np.abs(each.present_values).sum() for each in flows) or 1.0)),
            ROUNDING,
            "The gap between what up to 100 random policies pay after the first year, and their "
            "value as `older` leaves them, over all their cash flows, on the forward curve.",
        )

    @property
    def options(self) -> Sequence[Option]:
        return (Option.SURRENDER,)

    def requirements(self, policies: Policies) -> ScenarioRequirements | None:
        wanted = ScenarioRequirements(
            self.years(policies), 1, tuple(map(Index, self.indices)), guarantees=True
        )
        return wanted if self.uses_scenarios else None

    def horizon_months(self, policies: Policies) -> int:
        return 12 * self.years(policies)

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> Projection:
        return _YearlyProjection(self, policies, economy, stresses)

    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        return {"discount_factor": economy.curve.discount(np.arange(self.years(policy)) + 1)}


class _YearlyProjection(Projection):
    def __init__(
        self,
        product: YearlyProduct[S],
        policies: Policies,
        economy: Economy,
        stresses: Sequence[BasisShift],
    ) -> None:
        self.product, self.stresses, self.years = product, stresses, int(product.years(policies))
        self.curve, wanted = economy.curve, product.requirements(policies)
        forward = ScenarioSet.forward(economy.curve, ScenarioRequirements(self.years))
        self.scenarios = scenarios = economy.scenarios(wanted) if wanted else forward
        indices = {name: scenarios.indices[Index(name)][..., None] for name in product.indices}
        self.paths = Paths(scenarios.rates[..., None], indices)

    def _value(self, part: Policies, stress: BasisShift) -> tuple[Floats, Floats, Floats]:
        """Return present values by [line, policy], totals by year, and the net by scenario."""
        shape, deflator = (self.scenarios.count, len(part)), self.scenarios.deflator[..., None]
        by_policy, by_year = np.zeros((len(protocol.LINES), len(part))), np.zeros((6, self.years))
        by_scenario, cover = np.zeros(shape[0]), self.product.death_benefits(part)
        today = self.product.lives(part)
        cover = np.divide(cover, today, out=np.zeros(len(part)), where=today > 0)
        for t, year in enumerate(self.product.project(part, stress, self.paths)):
            for row, line in enumerate(protocol.LINES):
                amounts = np.broadcast_to(getattr(year, line.name), shape)
                values = amounts * deflator[t + (line is protocol.CLAIMS)]
                by_policy[row] += (means := values.mean(axis=0))
                by_year[row, t] = means.sum()
                by_scenario += line.component.sign * values.sum(axis=1)
            lives = np.broadcast_to(year.lives, shape).mean(axis=0)
            by_year[-2:, t] = lives.sum(), (lives * cover).sum()
        return by_policy, by_year, by_scenario

    def contribute(self, chunk: Policies) -> Contribution:
        size = max(_CELLS_AT_ONCE // self.scenarios.count, 1)
        parts = [chunk.take(slice(i, i + size)) for i in range(0, len(chunk), size)]
        valued = [[self._value(part, stress) for part in parts] for stress in self.stresses]
        by_line = np.array([np.hstack([each[0] for each in basis]) for basis in valued])
        values = PolicyValues(
            np.einsum("blp,l->bp", by_line, [line.component.sign for line in protocol.LINES]),
            dict(zip(protocol.LINES, by_line[0], strict=True)),
            {Option.SURRENDER: self.product.surrender_values(chunk)},
            self.product.death_benefits(chunk),
        )
        return Contribution(np.sum([np.append(*each[1:]) for each in valued[0]], axis=0), values)

    def meet(self, coefficients: Floats) -> Outcome:
        sums, by_scenario = np.split(coefficients, [-self.scenarios.count])
        *by_line, lives, cover = sums.reshape(-1, self.years)
        times = np.arange(self.years)
        flows = [
            CashFlow(line, values / self.curve.discount(times + (line is protocol.CLAIMS)), values)
            for line, values in zip(protocol.LINES, by_line, strict=True)
        ]
        stochastic = self.product.uses_scenarios
        return Outcome(12, flows, lives, cover, by_scenario=by_scenario if stochastic else None)
