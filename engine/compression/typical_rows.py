"""A few rows that stand for a portfolio in the stresses of later years."""

import heapq
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints

# A larger portfolio is first thinned to so many rows, so that the work no longer follows its size.
_MOST_CANDIDATES = 30_000


def typical_rows(table: pd.DataFrame, counts: Floats, most: int) -> tuple[Ints, Floats]:
    """Return the places of so many rows at most, in rising order, and the weight of each.

    `table` has today's figures by policy. Rows are grouped by their losses, claims and premiums
    over their size, and by how long their costs run. The most central row stands for its group.
    """
    losses = [table[name].to_numpy() for name in table.columns if name.startswith("loss_")]
    amounts = [table[name].to_numpy() for name in ("claims", "premiums")]
    # A row without a loss today may have one later.
    size = 0.6 * _shares(np.sqrt(sum(each**2 for each in losses)))
    size += 0.3 * _shares(np.abs(amounts[0]) + np.abs(amounts[1])) + 0.1 / len(table)
    chances = np.minimum(_MOST_CANDIDATES * _shares(size), 1)
    if len(table) <= _MOST_CANDIDATES:
        chances[:] = 1
    drawn = np.flatnonzero(np.diff(np.floor(0.5 + chances.cumsum()), prepend=0))
    size, chances = size[drawn], chances[drawn]

    whole = np.linalg.norm([each.sum() for each in losses]) or 1.0
    costs = table["expenses"].to_numpy()[drawn] / np.maximum(counts[drawn], 1e-12)
    held = size / chances
    traits = np.column_stack(
        [
            *(each[drawn] / whole / size for each in losses),
            *(0.5 * each[drawn] / (np.abs(each).sum() or 1.0) / size for each in amounts),
            costs / (np.average(costs, weights=held) or 1.0),
        ]
    )
    weights = np.zeros(len(drawn))
    for group in _groups(traits, held, most):
        central = group.rows[np.argmin(((traits[group.rows] - group.mean) ** 2).sum(axis=1))]
        weights[central] = held[group.rows].sum() / size[central]
    return drawn[weights > 0], weights[weights > 0]


def _shares(amounts: Floats) -> Floats:
    return np.asarray(amounts / (amounts.sum() or 1.0))


class _Group(NamedTuple):
    """In a heap, the group that would give the largest error comes first."""

    rank: float
    first: int
    rows: Ints
    mean: Floats
    widest: int


def _groups(traits: Floats, sizes: Floats, most: int) -> list[_Group]:
    """Return groups of like rows. The worst one is cut in two, along its widest trait."""

    def group(rows: Ints) -> _Group:
        own, size = traits[rows], sizes[rows, None]
        mean = (size * own).sum(axis=0) / size.sum()
        spread = (size * (own - mean) ** 2).sum(axis=0)
        return _Group(-spread.sum() * size.sum(), rows[0], rows, mean, int(spread.argmax()))

    groups = [group(np.arange(len(sizes)))]
    while len(groups) < most:
        worst = groups[0]
        is_low = traits[worst.rows, worst.widest] <= worst.mean[worst.widest]
        if is_low.all() or not is_low.any():  # the rows of each group are all alike
            break
        heapq.heapreplace(groups, group(worst.rows[is_low]))
        heapq.heappush(groups, group(worst.rows[~is_low]))
    return groups
