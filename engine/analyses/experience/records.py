"""The results of an experience study, and the statistics behind them."""

import math
from datetime import date
from typing import Self

import pandas as pd

from ...core.controls import Record
from ...core.deferred import special
from .credibility import CredibleTable

CONFIDENCE = 0.95


class Comparison(Record):
    """Actual against expected, in lives or in amounts. Each interval has 95% confidence.

    The rates are yearly, and each is what its cause alone would take.
    """

    exposure: float
    actual: float
    expected: float
    ratio: float | None
    ratio_interval: tuple[float, float] | None
    rate: float | None
    rate_interval: tuple[float, float] | None
    expected_rate: float | None

    @classmethod
    def of(cls, cells: pd.DataFrame, weights: "pd.Series[float] | float") -> Self:
        """Return the sums of cells in which each life has a weight.

        The interval is Garwood's for a Poisson number. With weights it is a gamma interval on the
        observed variance, whose upper end allows for one more event of the expected size.
        """
        exposure, actual, expected = (
            float((cells[key] * weights).sum()) for key in ("exposure", "actual", "expected")
        )
        spread = cells["expected" if expected else "exposure"] * weights
        size = float((spread * weights).sum() / spread.sum()) if spread.any() else 1.0
        tail = (1 - CONFIDENCE) / 2
        variance = float((cells["actual"] * weights**2).sum())
        low = _gamma_quantile(actual, variance, tail)
        high = _gamma_quantile(actual + size, variance + size**2, 1 - tail)

        def rate(events: float) -> float:
            return -math.expm1(-events / exposure)

        return cls(
            exposure=exposure,
            actual=actual,
            expected=expected,
            ratio=actual / expected if expected else None,
            ratio_interval=(low / expected, high / expected) if expected else None,
            rate=rate(actual) if exposure else None,
            rate_interval=(rate(low), rate(high)) if exposure else None,
            expected_rate=rate(expected) if exposure else None,
        )


def _gamma_quantile(mean: float, variance: float, level: float) -> float:
    return variance / mean * float(special.gammaincinv(mean**2 / variance, level)) if mean else 0.0


class Group(Record):
    label: str
    by_count: Comparison
    by_amount: Comparison

    @classmethod
    def of(cls, label: str, cells: pd.DataFrame) -> Self:
        by_amount = Comparison.of(cells, cells["amount"])
        return cls(label=label, by_count=Comparison.of(cells, 1.0), by_amount=by_amount)


class CauseExperience(Record):
    total: Group
    by: dict[str, list[Group]]
    table: CredibleTable | None


class Unmatched(Record):
    """A policy or an exit that the study could not use as it stands."""

    portfolio: str
    policy_id: str
    period_end: date
    file: str
    row: int
    problem: str


class PortfolioExperience(Record):
    """`exits` has the lives that left by cause, and `ended` those whose term ran out."""

    causes: dict[str, CauseExperience]
    exits: dict[str, float]
    ended: float


class Experience(Record):
    """`unmatched` has the first of each problem, and `problems` counts all."""

    dates: list[date]
    full_credibility: float
    portfolios: dict[str, PortfolioExperience]
    problems: dict[str, int]
    unmatched: list[Unmatched]
    notes: list[str]
