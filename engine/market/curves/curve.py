"""A discount curve."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.values import Value

LONGEST_MATURITY = 150
WHOLE_YEARS = np.arange(1.0, LONGEST_MATURITY + 1)

# A maturity typed as 29.9167 still reaches month 359.
_SLACK_YEARS = 1e-4


@dataclass(frozen=True, eq=False)
class Curve(Value):
    """Zero-coupon rates, annual effective. The forward rate is constant between maturities.

    >>> round(1000 * float(Curve.flat(0.03).discount(10)), 2)
    744.09
    """

    maturities: Floats
    rates: Floats

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls(WHOLE_YEARS, np.full(LONGEST_MATURITY, rate))

    @classmethod
    def from_discount(cls, maturities: Floats, discount: Floats) -> Self:
        """Return the curve with these discount factors at these maturities, in years."""
        return cls(maturities, np.expm1(-np.log(discount) / maturities))

    @property
    def last_maturity(self) -> float:
        return float(self.maturities[-1])

    def reaches(self, years: float) -> bool:
        return years <= self.last_maturity + _SLACK_YEARS

    def discount(self, years: ArrayLike) -> Floats:
        """Return the discount factors: today's price of 1 that is due after `years`."""
        times = np.asarray(years, dtype=float)
        if times.size and not self.reaches(times.max()):
            raise ValueError(f"the curve ends at {self.last_maturity:g} years")
        knots = np.append(0.0, self.maturities)
        accrued = np.append(0.0, self.maturities * np.log1p(self.rates))
        last_forward = (accrued[-1] - accrued[-2]) / (knots[-1] - knots[-2])
        within_slack = last_forward * np.maximum(times - knots[-1], 0)
        return np.asarray(np.exp(-np.interp(times, knots, accrued) - within_slack))

    def spot(self, years: ArrayLike) -> Floats:
        """Return the spot rates for these maturities, annual effective."""
        times = np.asarray(years, dtype=float)
        rates = np.expm1(-np.log(self.discount(times)) / times)
        # A published rate comes back as published, not with the noise of a round trip.
        nearest = np.minimum(np.searchsorted(self.maturities, times), len(self.maturities) - 1)
        return np.where(self.maturities[nearest] == times, self.rates[nearest], rates)

    def forwards(self, years: int) -> Floats:
        """Return the one-year forward rates that start in 0, 1, …, `years` − 1 years."""
        discount = self.discount(np.arange(years + 1))
        return discount[:-1] / discount[1:] - 1

    def whole_years(self) -> Floats:
        """Return the whole maturities, from 1 to at most 150 years, that the curve reaches."""
        return WHOLE_YEARS[: int(self.last_maturity + _SLACK_YEARS)]

    def up_to(self, years: float) -> "Curve":
        """Return the curve cut off at a maturity in years, such as the last liquid point."""
        maturities = np.append(self.maturities[self.maturities < years], years)
        return Curve(maturities, self.spot(maturities))

    def extended(self, years: float) -> "Curve":
        """Return a curve that reaches `years`, with the last forward rate going on."""
        if self.reaches(years):
            return self
        start, end = np.append(0.0, self.maturities)[-2:]
        before, last = self.discount([start, end])
        discount = last * (last / before) ** ((years - end) / (end - start))
        return Curve(
            np.append(self.maturities, years), np.append(self.rates, discount ** (-1 / years) - 1)
        )

    def rolled(self, years: float) -> "Curve":
        """Return the curve after so many years, if its forward rates come true.

        It is as long as this one: the last forward rate goes on.

        >>> Curve(np.array([1.0, 2.0]), np.array([0.0, 0.01])).rolled(1).rates.round(4).tolist()
        [0.0201, 0.0201]
        """
        knots = np.append(0.0, self.maturities)
        accrued = np.append(0.0, self.maturities * np.log1p(self.rates))
        last_forward = (accrued[-1] - accrued[-2]) / (knots[-1] - knots[-2])
        kinks = (self.maturities - years).round(9)
        maturities = np.union1d(self.maturities.round(9), kinks[kinks > 0])
        times = years + np.append(0.0, maturities)
        later = np.interp(times, knots, accrued) + last_forward * np.maximum(times - knots[-1], 0)
        return Curve(maturities, np.expm1((later[1:] - later[0]) / maturities))

    def shifted(self, spread: float) -> "Curve":
        """Return the curve with `spread`, a decimal, added to every spot rate."""
        return Curve(self.maturities, self.rates + spread)


class CurveError(ValueError):
    """The quotes admit no curve."""


USUAL_INFLATION = Curve.flat(0.02)  # the ECB's target
