"""Amounts for every year of a run-off, from those of as few years as their course allows."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ..core.arrays import Floats
from ..core.deferred import interpolate

Key = TypeVar("Key", bound=Hashable)

# A span is not tested if even a miss of a fifth of its amounts would be within the tolerance.
_WORST_MISS = 0.2


def in_every_year(
    in_year: Callable[[int], Mapping[Key, float]],
    stages: Sequence[float],
    volume: Floats,
    discount: Floats,
    tolerance: float,
) -> tuple[dict[Key, Floats], list[int]]:
    """Return each amount by year, and the years in which it was valued and not interpolated.

    What is interpolated is the amount over the `volume`, which is known and positive in every
    year. The first years valued are those by which the shares `stages` of all years' discounted
    volume have passed. A span is halved while its middle year misses the curve through the others
    by more than `tolerance` of all years' discounted amounts, counted over the span.
    """
    last, passed = len(volume) - 1, np.cumsum(volume * discount)
    first_years = np.searchsorted(np.append(0, passed[:-1]) / passed[-1], stages).clip(max=last)
    known = {year: in_year(year) for year in np.unique(first_years).tolist()}

    def table(years: Iterable[int], keys: list[Key]) -> Floats:
        return np.array([[known[year].get(key, 0.0) for key in keys] for year in years])

    spans = list(pairwise([*known, last + 1]))
    while True:
        years, keys = sorted(known), list(dict.fromkeys(k for each in known.values() for k in each))
        guess = volume[:, None] * _curve(years, table(years, keys) / volume[years, None], last)
        sizes = discount * np.linalg.norm(guess, axis=1)
        allowed, halves = tolerance * sizes.sum(), []
        spans = [
            (first, end)
            for first, end in spans
            if end - first > 1 and _WORST_MISS * sizes[first : end + 1].sum() > allowed
        ]
        if not spans:
            return dict(zip(keys, guess.T, strict=True)), years
        for first, end in spans:
            middle = (first + end) // 2
            known[middle] = in_year(middle)
            miss = np.linalg.norm(table([middle], keys)[0] - guess[middle])
            if miss * discount[middle] * (end - first) > allowed:
                halves += [(first, middle), (middle, end)]
        spans = halves


def _curve(years: Sequence[int], values: Floats, last: int) -> Floats:
    """Return the monotone cubic through the values, by [year, key].

    After them the last span's trend goes on for as long again, but does not change a sign.
    """
    if len(years) == 1:
        return values
    span = years[-1] - years[-2]
    ahead = np.minimum(np.arange(1, last - years[-1] + 1) / span, 1)[:, None]
    later = values[-1] + ahead * (values[-1] - values[-2])
    within = interpolate.PchipInterpolator(years, values)(range(years[-1] + 1))
    return np.vstack([within, np.where(later * values[-1] > 0, later, 0.0)])
