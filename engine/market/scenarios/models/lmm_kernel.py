"""Steps the displaced LIBOR market model under the spot measure (Kienbacher 2023, (3.2))."""

from typing import NamedTuple

from ....core.arrays import Floats, Ints
from ....core.kernels.compile import kernel
from ....core.kernels.lanes import WIDTH, add_to, exponential, load, minimum, splat, store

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

    The scenarios fill whole lanes.
    The drift of a forward is a sum over the earlier ones, so each adds its part to the shocks
    for those that follow. That part takes the mean of its weight before and after the step.
    """
    years, terms, count = prices.shape
    factors, one, blocks = loadings.shared.shape[2], 1.0 - displacement, count // WIDTH
    for t in range(years):
        for b in range(blocks):
            price = splat(1.0)
            for k in range(terms):
                price /= one + load(displaced[t + k], b)
                store(prices[t, k], b, price)
        for i in range(t + 1, len(displaced) if t + 1 < years else 0):
            own, shared, forward = loadings.own[t, i], loadings.shared[t, i], displaced[i]
            variance, own_shock = own * own, own_shocks[loadings.own_row[t, i]]
            for f in range(factors):
                variance += shared[f] ** 2
            for b in range(blocks):
                before = load(forward, b)
                weight = before / (one + before)
                exponent = (weight - 0.5) * variance + own * load(own_shock, b)
                for f in range(factors):
                    exponent += shared[f] * load(shocks[t], f * blocks + b)
                after = minimum(before * exponential(exponent), HIGHEST_RATE)
                store(forward, b, after)
                weight = (weight + after / (one + after)) * 0.5
                add_to(own_shock, b, weight * own)
                for f in range(factors):
                    add_to(shocks[t], f * blocks + b, weight * shared[f])
