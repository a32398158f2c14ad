"""Sums over pairs of years s ≤ t, which the proxies are made of.

They are matrix products, but a BLAS would not promise the same bits on any number of threads.
Tables run over [year, scenario], and hold a multiple of WIDTH scenarios.
"""

import numpy as np

from ..arrays import Floats
from .compile import kernel
from .lanes import WIDTH, load, splat, store, total

_BLOCKS_IN_CACHE = 64


def whole_lanes(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def padded(table: Floats) -> Floats:
    """The last scenario is repeated to fill the lanes. `mean_weights` gives the repeats none."""
    spare = whole_lanes(table.shape[-1]) - table.shape[-1]
    if spare:
        table = np.concatenate([table, table[..., -1:].repeat(spare, axis=-1)], axis=-1)
    return np.ascontiguousarray(table)


def mean_weights(count: int) -> Floats:
    return (np.arange(whole_lanes(count)) < count) / count


def pair_sums(earlier: Floats, later: Floats) -> Floats:
    """[s, t]: the sum over scenarios of earlier[s]·later[t] for s ≤ t, else 0. Rows fill lanes."""
    sums = np.zeros((len(later), whole_lanes(len(later))))
    _pair_sums(earlier, later, sums)
    return sums


def carried(coefficients: Floats, earlier: Floats) -> Floats:
    """[t, scenario]: the sum over s ≤ t of coefficients[s, t]·earlier[s]."""
    result = np.empty(earlier.shape)
    _carried(np.ascontiguousarray(coefficients), earlier, result)
    return result


@kernel
def _pair_sums(earlier: Floats, later: Floats, sums: Floats) -> None:
    years, blocks = len(later), later.shape[1] // WIDTH
    for first in range(0, blocks, _BLOCKS_IN_CACHE):
        # Two rows by two, so that each load serves twice and no addition waits for another.
        for s in range(0, years, 2):
            for t in range(s, years, 2):
                below, right = min(s + 1, years - 1), min(t + 1, years - 1)
                one = two = three = four = splat(0.0)
                for b in range(first, min(first + _BLOCKS_IN_CACHE, blocks)):
                    upper, lower = load(earlier, s * blocks + b), load(earlier, below * blocks + b)
                    near, far = load(later, t * blocks + b), load(later, right * blocks + b)
                    one, two = one + upper * near, two + upper * far
                    three, four = three + lower * near, four + lower * far
                sums[s, t] += total(one)
                if s < t:
                    sums[below, t] += total(three)
                if t < right:
                    sums[s, right] += total(two)
                    sums[below, right] += total(four)


@kernel
def _carried(coefficients: Floats, earlier: Floats, result: Floats) -> None:
    years, blocks = len(earlier), earlier.shape[1] // WIDTH
    for b in range(blocks):
        for t in range(years):
            so_far = splat(0.0)
            for s in range(t + 1):
                so_far += coefficients[s, t] * load(earlier, s * blocks + b)
            store(result, t * blocks + b, so_far)
