"""A set of scenarios, in yearly steps. The last axis of every array is the scenario."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.values import Value
from ..curves.curve import Curve

_ALL = slice(None)


class Index(StrEnum):
    EQUITY = "equity"
    PROPERTY = "property"


@dataclass(frozen=True)
class ScenarioRequirements:
    """What a valuation asks of the scenarios. `terms` is the longest zero bond that it prices."""

    years: int
    terms: int = 1
    indices: tuple[Index, ...] = ()
    guarantees: bool = False

    @property
    def reach(self) -> int:
        """The number of years of today's curve that such scenarios need."""
        return self.years + self.terms - 1

    @classmethod
    def covering(
        cls, wanted: Iterable["ScenarioRequirements | None"]
    ) -> "ScenarioRequirements | None":
        if not (each := [one for one in wanted if one]):
            return None
        return cls(
            max(one.years for one in each),
            max(one.terms for one in each),
            tuple(index for index in Index if any(index in one.indices for one in each)),
            any(one.guarantees for one in each),
        )


@dataclass(frozen=True, eq=False)
class ZeroCurves:
    """P(t, t + k + 1) = level[batch, t, k] × the scenario's own factor.

    With a `slope` that factor is exp(−slope[k]·state[t]), and without one it is state[t, k].
    A `level` of length 1 holds for all batches.
    """

    level: Floats
    state: Floats
    slope: Floats | None = None

    @classmethod
    def tabulated(cls, prices: Floats) -> "ZeroCurves":
        return cls(np.ones((1, *prices.shape[:2])), prices)

    def prices(
        self, year: int | slice, batch: Ints, which: slice = _ALL, terms: slice = _ALL
    ) -> Floats:
        """Return [k, scenario], or for a slice of years [year, k, scenario]."""
        state, slope = self.state[year][..., which], self.slope
        if slope is None:
            own = state[..., terms, :]
        else:
            own = np.exp(-slope[terms, None] * state[..., None, :])
        level = self.level.transpose(1, 2, 0)[year, terms]
        return np.asarray(own * (level if len(self.level) == 1 else level.take(batch[which], -1)))


@dataclass(frozen=True, eq=False)
class Factor:
    """A `level` by time, from 1, such as a price index. `curves` have its expected growth."""

    level: Floats
    curves: ZeroCurves

    @property
    def terms(self) -> int:
        return int(self.curves.level.shape[2])


@dataclass(frozen=True, eq=False)
class ScenarioSet(Value):
    """`rates[t]` is the one-year rate at time t. `deflator` and `indices` start with 1 at time 0.

    Scenarios of one `batch` may depend on each other; batches, numbered from 0, do not.
    `factors` are inflation and credit, where they are simulated.
    """

    rates: Floats
    deflator: Floats
    indices: Mapping[Index, Floats]
    curves: ZeroCurves
    batch: Ints
    factors: Mapping[str, Factor] = field(default_factory=dict)

    @classmethod
    def rolled(
        cls, curves: ZeroCurves, excess_growth: Mapping[Index, Floats], batch: Ints
    ) -> "ScenarioSet":
        """Return scenarios whose numeraire is the bank account, beaten by `excess_growth`."""
        one_year = np.array(
            [curves.prices(t, batch, terms=slice(1))[0] for t in range(len(curves.state))]
        )
        indices = {index: accumulated(growth / one_year) for index, growth in excess_growth.items()}
        return cls(1 / one_year - 1, accumulated(one_year), indices, curves, batch)

    @classmethod
    def forward(cls, curve: Curve, requirements: ScenarioRequirements) -> "ScenarioSet":
        """Return the certainty-equivalent scenario, in which today's forward rates come true."""
        prices = forward_prices(curve, requirements.years, requirements.terms)[..., None]
        growth = dict.fromkeys(Index, np.ones((requirements.years, 1)))
        return cls.rolled(ZeroCurves.tabulated(prices), growth, np.zeros(1, dtype=np.int64))

    @property
    def count(self) -> int:
        return len(self.batch)

    @property
    def years(self) -> int:
        return len(self.rates)

    @property
    def terms(self) -> int:
        return int(self.curves.level.shape[2])

    def zero_prices(self, year: int, which: slice = _ALL) -> Floats:
        """Return [k, scenario]: the price at `year` of 1 that is due k + 1 years later."""
        return self.curves.prices(year, self.batch, which)

    def zero_price(self, year: int, term: int) -> Floats:
        """Return each scenario's price at `year` of 1 that is due `term` whole years later."""
        return (
            self.curves.prices(year, self.batch, terms=slice(term - 1, term))[0]
            if term
            else np.ones(self.count)
        )

    def expected(self, names: Sequence[str], year: int, terms: int, which: slice = _ALL) -> Floats:
        """Return [k, scenario]: what `year` expects of these factors' product k years later.

        k runs from 0 to `terms`.
        """
        product = np.ones((terms + 1, len(self.batch[which])))
        for factor in (self.factors[name] for name in names):
            product *= factor.level[year, which]
            if terms:
                product[1:] *= factor.curves.prices(year, self.batch, which, slice(terms))
        return product

    def bond_fund_growth(self, term: int, years: int, names: Sequence[str] = ()) -> Floats:
        """Return [year, scenario]: the deflated growth of a zero bond that is bought with this term
        and sold a year later. Its payment is multiplied by these factors."""

        def price(year: int, left: int) -> Floats:
            risk_free = self.zero_price(year, left)
            return risk_free * self.expected(names, year, left)[-1] if names else risk_free

        discount = self.deflator[1 : years + 1] / self.deflator[:years]
        growth = [price(t + 1, term - 1) / price(t, term) for t in range(years)]
        return np.asarray(discount * np.reshape(growth, discount.shape))

    def rescaled(self, factors: Floats) -> "ScenarioSet":
        """Return the set with zero prices times factors[batch, t, k]. Deflated indices stay."""
        one_year = factors[:, :, 0].T
        one_year = one_year if len(factors) == 1 else one_year[:, self.batch]
        so_far = accumulated(one_year)
        return ScenarioSet(
            (1 + self.rates) / one_year - 1,
            self.deflator * so_far,
            {index: values / so_far for index, values in self.indices.items()},
            replace(self.curves, level=self.curves.level * factors),
            self.batch,
            self.factors,
        )

    def first(self, fewest: int, curve: Curve) -> "ScenarioSet":
        """Return the first whole batches that have so many scenarios, or all if there are no more.

        The part is rescaled so that its mean deflator is the curve's discount factor.
        """
        kept = np.flatnonzero(self.batch <= np.sort(self.batch)[min(fewest, self.count) - 1])
        if len(kept) == self.count:
            return self
        batch = self.batch[kept]

        def of(curves: ZeroCurves) -> ZeroCurves:
            level, state = curves.level[: batch.max() + 1], curves.state.take(kept, axis=-1)
            return replace(curves, level=level, state=state)

        part = ScenarioSet(
            self.rates.take(kept, axis=-1),
            self.deflator.take(kept, axis=-1),
            {index: values.take(kept, axis=-1) for index, values in self.indices.items()},
            of(self.curves),
            batch,
            {n: Factor(f.level.take(kept, axis=-1), of(f.curves)) for n, f in self.factors.items()},
        )
        gaps = curve.discount(np.arange(self.years + 1)) / part.deflator.mean(axis=1)
        ahead = np.minimum(
            np.arange(self.years)[:, None] + np.arange(1, self.terms + 1), self.years
        )
        return part.rescaled((gaps[ahead] / gaps[:-1, None])[None])

    def rebased(self, old: Curve, new: Curve) -> "ScenarioSet":
        """Return the set under another curve, by the ratio of the forward discount factors."""
        before, after = (forward_prices(curve, self.years, self.terms) for curve in (old, new))
        return self.rescaled((after / before)[None])


def accumulated(factors: Floats) -> Floats:
    """Return the running products over the years, from 1 at time 0."""
    products = np.ones((len(factors) + 1, *factors.shape[1:]))
    for year, factor in enumerate(factors):  # NumPy's cumprod is slow across rows
        np.multiply(products[year], factor, out=products[year + 1])
    return products


def forward_prices(curve: Curve, years: int, terms: int) -> Floats:
    """Return today's forward prices of zero bonds: [t, k] is P(0, t + k + 1)/P(0, t)."""
    discount = curve.discount(np.arange(years + terms))
    start = np.arange(years)[:, None]
    return np.asarray(discount[start + np.arange(1, terms + 1)] / discount[start])
