"""Smith-Wilson, the extrapolation in force until 29 January 2027 (Art. 46 and 47)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...core.arrays import Floats
from .curve import WHOLE_YEARS, Curve, CurveError

LOWEST_ALPHA = 0.05
HIGHEST_ALPHA = 2.0
CONVERGENCE_TOLERANCE = 1e-4
_MILLIONTHS = 1_000_000  # alpha has six decimals


@dataclass(frozen=True, eq=False)
class LiquidInstruments:
    """The bonds or swaps that the curve must price: `payments[date, instrument]`, `prices`."""

    dates: Floats
    payments: Floats
    prices: Floats

    @classmethod
    def zero_coupon(cls, curve: Curve) -> Self:
        dates = curve.maturities
        return cls(dates, np.eye(len(dates)), curve.discount(dates))

    @classmethod
    def par_swaps(cls, maturities: Floats, rates: Floats) -> Self:
        dates = np.arange(1.0, maturities[-1] + 1)
        payments = (dates[:, None] <= maturities) * rates + (dates[:, None] == maturities)
        return cls(dates, payments, np.ones(len(rates)))


@dataclass(frozen=True, eq=False)
class SmithWilson:
    """A fitted curve, P(t) = exp(−ωt)·(1 + H(t, u)·Qb), with ω = ln(1 + UFR)."""

    dates: Floats
    qb: Floats
    ufr: float
    alpha: float

    @classmethod
    def fit(cls, instruments: LiquidInstruments, ufr: float, alpha: float) -> Self:
        """Return the fit that prices the instruments exactly, at this speed of convergence."""
        dates = instruments.dates
        q = (1 + ufr) ** -dates[:, None] * instruments.payments
        b = np.linalg.solve(
            q.T @ _wilson(dates, dates, alpha) @ q, instruments.prices - q.sum(axis=0)
        )
        return cls(dates, q @ b, ufr, alpha)

    @classmethod
    def search(cls, instruments: LiquidInstruments, ufr: float, convergence_point: float) -> Self:
        """Return the fit with the lowest alpha that is within 1 bp of the UFR at that point."""

        def converges(millionths: int) -> bool:
            fit = cls.fit(instruments, ufr, millionths / _MILLIONTHS)
            return fit.convergence_gap(convergence_point) <= CONVERGENCE_TOLERANCE

        # The gap need not fall steadily, so walk up to the first alpha that fits, then halve.
        low = high = round(LOWEST_ALPHA * _MILLIONTHS)
        while not converges(high):
            low, high = high, high + _MILLIONTHS // 100
            if high > HIGHEST_ALPHA * _MILLIONTHS:
                raise CurveError("no alpha brings the forward rate within 1 bp of the UFR")
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if converges(middle) else (middle, high)
        return cls.fit(instruments, ufr, high / _MILLIONTHS)

    def convergence_gap(self, years: float) -> float:
        """Return |forward intensity − ω| at a maturity in years beyond the last liquid point."""
        tail = _damped_sinh(self.dates, years, self.alpha) @ self.qb
        level = 1 + self.alpha * self.dates @ self.qb
        return float(abs(self.alpha * tail / (level - tail)))

    def curve(self) -> Curve:
        """Return the curve on the instruments' dates and on every whole year up to 150."""
        years = np.union1d(self.dates, WHOLE_YEARS)
        discount = (1 + self.ufr) ** -years * (1 + _wilson(years, self.dates, self.alpha) @ self.qb)
        if discount.min() <= 0:
            raise CurveError(
                "Smith-Wilson gives negative discount factors: the last forward rate lies too "
                "far above the UFR"
            )
        return Curve.from_discount(years, discount)


def convergence_point(last_liquid_point: float) -> float:
    """Return EIOPA's usual convergence point for this last liquid point (LLP), in years."""
    return max(last_liquid_point + 40, 60)


def _damped_sinh(earlier: Floats, later: Floats | float, alpha: float) -> Floats:
    """Return exp(−α·later)·sinh(α·earlier), in a form that cannot overflow."""
    return np.asarray((np.exp(-alpha * (later - earlier)) - np.exp(-alpha * (later + earlier))) / 2)


def _wilson(times: Floats, dates: Floats, alpha: float) -> Floats:
    earlier, later = np.minimum.outer(times, dates), np.maximum.outer(times, dates)
    return np.asarray(alpha * earlier - _damped_sinh(earlier, later, alpha))
