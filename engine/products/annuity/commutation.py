"""Commutation factors on a monthly grid of ages (Lundahl 2017, A.4)."""

import numpy as np

from ...basis.mortality import MortalityTable
from ...core.arrays import Floats
from .bases import yearly_q
from .contracts import OLDEST

# A technical age can lie a year past the oldest one. Every factor is 0 out there.
GRID = OLDEST + 24


def survival(table: MortalityTable, birth_years: range) -> Floats:
    """Return l(x) by [generation, age in months], with a constant force within a table's years."""
    if table.law:
        living = np.exp(-table.law.hazard(np.arange(OLDEST + 1) / 12))[None]
    else:
        # No checked policy is young enough to meet a rate that is missing.
        monthly = (1 - np.nan_to_num(yearly_q(table, birth_years)[:, :-1])) ** (1 / 12)
        living = np.pad(
            monthly.repeat(12, axis=1).cumprod(axis=1), ((0, 0), (1, 0)), constant_values=1
        )
    return np.pad(living, ((0, 0), (0, GRID - OLDEST - 1)))


def commutation(living: Floats, delta: float) -> tuple[Floats, Floats]:
    """Return D(x) = l(x)·exp(−δx), and its integral N(x) by Simpson's rule over two months."""
    d = living * np.exp(-delta * np.arange(GRID) / 12)
    padded = np.pad(d, ((0, 0), (0, 2)))
    slices = (padded[:, :-2] + 4 * padded[:, 1:-1] + padded[:, 2:]) / 36
    from_the_top = slices[:, ::-1].reshape(len(d), -1, 2).cumsum(axis=1)
    return d, from_the_top.reshape(d.shape)[:, ::-1]


def annuity_certain(delta: float) -> Floats:
    """Return the value of 1 a year, paid continuously, by its term in months."""
    years = np.arange(GRID) / 12
    return -np.expm1(-delta * years) / delta if delta else years
