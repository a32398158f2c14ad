"""Moves weights as little as it can, until they reproduce known totals (Deville and Särndal)."""

import numpy as np

from ..core.arrays import Floats

# Keeps the system regular when columns are collinear, at a cost in the totals far below REPRODUCED.
STRICT = 1e-11
REPRODUCED = 1e-6
_MOST_STEPS = 60


def weighted_sums(values: Floats, weights: Floats) -> Floats:
    """Return sums over the last axis. BLAS is avoided: its last digits depend on its threads."""
    return np.asarray(np.einsum("...k,k->...", values, weights))


def calibrate(
    x: Floats,
    totals: Floats,
    start: Floats,
    freedom: Floats,
    lowest: Floats | float,
    slack: Floats | float = STRICT,
) -> Floats:
    """Return the w ≥ lowest that minimise Σ (w − start)²/freedom + Σ gap²/slack.

    `x` is [figure, row], and gaps count in units of each figure's spread. Where no bound binds,
    these are the weights of the regression estimator. The method is Newton's on the dual, which has
    one unknown for each figure.
    """
    spread = np.sqrt(weighted_sums(x * x, freedom))
    spread[spread == 0] = np.inf
    x, totals = x / spread[:, None], totals / spread
    ridge = np.broadcast_to(slack, totals.shape)

    def at(multipliers: Floats) -> tuple[Floats, Floats]:
        weights = np.maximum(start + freedom * np.einsum("j,jk->k", multipliers, x), lowest)
        return weights, weighted_sums(x, weights) - totals + ridge * multipliers

    multipliers = np.zeros(len(totals))
    weights, gradient = at(multipliers)
    for _ in range(_MOST_STEPS):
        free = weights > lowest
        curvature = np.einsum("ik,jk->ij", x * (freedom * free), x) + np.diag(ridge)
        step, length = -np.linalg.solve(curvature, gradient), 1.0
        weights, gradient = at(multipliers + step)
        if np.array_equal(weights > lowest, free):
            break
        while gradient @ step > 0 and length > 1e-12:  # past the minimum along this line
            length /= 2
            weights, gradient = at(multipliers + length * step)
        multipliers += length * step
    return weights
