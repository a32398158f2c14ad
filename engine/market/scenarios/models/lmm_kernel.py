"""Steps the displaced LIBOR market model under the spot measure (Kienbacher 2023, (3.2))."""

import math
from typing import NamedTuple

from ....core.arrays import Floats, Ints
from ....core.kernels.compile import kernel

# An exploding rate stops at 1,000%, where its scenario is worth nothing and nothing overflows.
HIGHEST_RATE = 10.0


class Loadings(NamedTuple):
    """λ of forward i in the year from t: shared[t, i, factor], and own[t, i] on one more factor.

    That factor's draws are in row own_row[t, i], which two neighbours may have in common.
    """

    shared: Floats
    own: Floats
    own_row: Ints


@kernel
def advance(
    loadings: Loadings,
    displacement: float,
    displaced: Floats,
    shocks: Floats,
    own_shocks: Floats,
    prices: Floats,
) -> None:
    """Fills prices[t, k, scenario] from displaced[i, scenario] = Lⁱ + δ. Overwrites its inputs.

    The drift of a forward is a sum over the earlier ones, so each adds its part to the shocks
    for those that follow. That part takes the mean of its weight before and after the step.
    """
    years, terms, count = prices.shape
    factors, one = loadings.shared.shape[2], 1.0 - displacement
    for t in range(years):
        for k in range(terms):
            for s in range(count):
                prices[t, k, s] = (prices[t, k - 1, s] if k else 1.0) / (one + displaced[t + k, s])
        for i in range(t + 1, len(displaced) if t + 1 < years else 0):
            own, row = loadings.own[t, i], loadings.own_row[t, i]
            variance = own * own
            for f in range(factors):
                variance += loadings.shared[t, i, f] ** 2
            for s in range(count):
                before = displaced[i, s]
                weight = before / (one + before)
                exponent = (weight - 0.5) * variance + own * own_shocks[row, s]
                for f in range(factors):
                    exponent += loadings.shared[t, i, f] * shocks[t, f, s]
                displaced[i, s] = after = min(before * math.exp(exponent), HIGHEST_RATE)
                weight = (weight + after / (one + after)) / 2
                own_shocks[row, s] += weight * own
                for f in range(factors):
                    shocks[t, f, s] += weight * loadings.shared[t, i, f]
