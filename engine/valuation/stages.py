"""Drives a product's three stages over the chunks of a portfolio."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from lidstone.engine.arrays import Floats, Ints
from lidstone.engine.assumptions.stress import BASE, Stress
from lidstone.engine.kernels.threads import map_in_order
from lidstone.engine.products.policies import Policies
from lidstone.engine.products.protocol import Economy, Outcome, PolicyValues, Product

Key = TypeVar("Key")


@dataclass(frozen=True, eq=False)
class Valuation:
    values: PolicyValues
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class Valuer:
    """One portfolio in one economy. The number of threads changes no result."""

    product: Product[Any]
    policies: Policies
    economy: Economy
    threads: int | None = None

    def value(self, stresses: Sequence[Stress] = (BASE,)) -> Valuation:
        projection = self.product.projection(self.policies, self.economy, stresses)
        total, parts = None, []
        for part in map_in_order(projection.contribute, self.policies.chunks(), self.threads):
            total = part.coefficients if total is None else total + part.coefficients
            if part.values is not None:
                parts.append(part.values)
        assert total is not None, "a portfolio has at least one policy"
        outcome = projection.meet(total)
        if not parts:
            parts = list(
                map_in_order(
                    lambda chunk: projection.values(chunk, outcome),
                    self.policies.chunks(),
                    self.threads,
                )
            )
        return Valuation(_join(parts), outcome)

    def revalue(self, which: Ints, stresses: Sequence[Stress], outcome: Outcome) -> Floats:
        """Best estimates [stress, policy] of some policies, with the collective outcome held."""
        subset = self.policies.take(which)
        projection = self.product.projection(self.policies, self.economy, stresses)
        parts = map_in_order(
            lambda chunk: projection.best_estimates(chunk, outcome),
            subset.chunks(),
            self.threads,
        )
        return np.concatenate(list(parts), axis=1)


def _join(parts: Sequence[PolicyValues]) -> PolicyValues:
    def each(mappings: Sequence[Mapping[Key, Floats]]) -> dict[Key, Floats]:
        return {key: np.concatenate([m[key] for m in mappings]) for key in mappings[0]}

    return PolicyValues(
        np.concatenate([part.best_estimates for part in parts], axis=1),
        each([part.present_values for part in parts]),
        each([part.exit_values for part in parts]),
        np.concatenate([part.death_benefit for part in parts]),
        each([part.figures for part in parts]),
    )
