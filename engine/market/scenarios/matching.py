"""Matching of yearly returns: in each batch and year, every asset earns the bank account's mean.

Levels are left alone. Forcing them too would shift single years' returns by the noise that all
earlier years have gathered.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from .batches import batch_means
from .paths import ScenarioSet, accumulated


def with_matched_returns(scenarios: ScenarioSet) -> ScenarioSet:
    """Return the scenarios with their yearly returns matched, batch by batch."""
    batch = scenarios.batch
    matched = scenarios.rescaled(_bond_factors(scenarios))

    def match(index: Floats) -> Floats:
        deflated = index * matched.deflator
        excess = batch_means(deflated[1:] / deflated[:-1], batch)
        return index / accumulated(excess)[:, batch]

    return replace(matched, indices={name: match(each) for name, each in matched.indices.items()})


def _bond_factors(scenarios: ScenarioSet) -> Floats:
    batch = scenarios.batch
    factors = np.ones((batch.max() + 1, scenarios.years, scenarios.terms))
    before = scenarios.zero_prices(0)
    for year in range(1, scenarios.years if scenarios.terms > 1 else 0):
        prices = scenarios.zero_prices(year)
        excess = prices[:-1] * before[0] / before[1:]
        factors[:, year, :-1] = 1 / batch_means(excess, batch).T
        # The longest bond is new and has no return yet. It keeps its forward rate.
        factors[:, year, -1] = factors[:, year, -2]
        before = prices * factors[batch, year].T
    return factors
