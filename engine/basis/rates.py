"""Conversions of yearly rates."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats


def by_policy_year(schedule: Sequence[float], years: int) -> Floats:
    """Return a schedule's first `years` values. Its last value goes on."""
    return np.asarray(schedule, dtype=float)[np.minimum(np.arange(years), len(schedule) - 1)]


def monthly(yearly_rate: Floats) -> Floats:
    """Return the monthly rate 1 − (1 − rate)^(1/12), in a form that keeps a small rate's digits."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-yearly_rate) / 12)
