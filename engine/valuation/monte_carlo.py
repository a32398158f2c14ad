"""What the scenarios add to a portfolio's value, and how far that can be trusted."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..market.scenarios.batches import standard_error
from .records import Convergence

_POINTS = 40


def convergence(by_scenario: Floats, batch: Ints) -> Convergence:
    """The mean so far, after whole batches only: a part of one may be lopsided."""
    batches = int(batch.max()) + 1
    ends = np.unique(np.linspace(min(2, batches), batches, _POINTS).round().astype(int))
    so_far = [(by_scenario[batch < end], batch[batch < end]) for end in ends]
    return Convergence(
        scenarios=[len(values) for values, _ in so_far],
        means=[values.mean() for values, _ in so_far],
        standard_errors=[float(standard_error(*each)) for each in so_far],
    )
