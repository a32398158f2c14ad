"""Conversions of yearly rates."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats


def by_policy_year(schedule: Sequence[float], years: int) -> Floats:
    """A schedule's first `years` values; its last value goes on."""
    return np.asarray(schedule, dtype=float)[np.minimum(np.arange(years), len(schedule) - 1)]


def monthly(yearly_rate: Floats) -> Floats:
    """1 − (1 − rate)^(1/12), without the loss of digits that small rates suffer in that form."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-yearly_rate) / 12)
