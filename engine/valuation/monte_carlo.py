"""What the scenarios add to a portfolio's value, and how far that can be trusted."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..market.scenarios.batches import jackknife, standard_error
from ..products.protocol import Economy, Outcome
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


def jackknife_of(outcome: Outcome, economy: Economy) -> Floats | None:
    """Return `UnitValuation.jackknife` for a portfolio whose benefits are all guaranteed."""
    if outcome.by_scenario is None or economy.simulated is None:
        return None
    values = np.stack([outcome.by_scenario, np.zeros(economy.simulated.count)])
    return jackknife(values, economy.simulated.batch)
