"""Drives a product's projection over the chunks of a portfolio."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..basis.shift import BASE, BasisShift
from ..core.arrays import Floats
from ..core.kernels.threads import spread
from ..products.policies import Policies
from ..products.protocol import Economy, Outcome, PolicyValues, Product

Result = TypeVar("Result")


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

    def value(self, stresses: Sequence[BasisShift] = (BASE,)) -> Valuation:
        projection = self.product.projection(self.policies, self.economy, stresses)
        total, gathered = None, _Gathered(len(self.policies))
        for part in self._each_chunk(projection.contribute):
            total = part.coefficients if total is None else total + part.coefficients
            gathered.append(part.values)
        assert total is not None, "a portfolio has at least one policy"
        return Valuation(gathered.whole(), projection.meet(total))

    def best_estimates(self) -> Floats:
        """By policy, on the base assumptions, and with no more work than that needs."""
        return np.asarray(self.on_bases([BASE])[0])

    def on_bases(self, stresses: Sequence[BasisShift]) -> Floats:
        """Best estimates [stress, policy]."""
        projection = self.product.projection(self.policies, self.economy, stresses)
        parts = list(self._each_chunk(projection.best_estimates))
        # In one layout: a sum's last bit depends on it, and a cluster changes that of a part.
        return np.ascontiguousarray(np.concatenate(parts, axis=1))

    def _each_chunk(self, work: Callable[[Policies], Result]) -> Iterator[Result]:
        chunks = self.policies.chunks()
        return spread(work, chunks, len(chunks), self.threads)


class _Gathered:
    """Takes the chunks' values as they come, so that they are never all held twice."""

    def __init__(self, size: int) -> None:
        self._size, self._filled = size, 0
        self.values: PolicyValues | None = None

    def append(self, part: PolicyValues) -> None:
        if self.values is None:
            self.values = self._room_for(part)
        rows = slice(self._filled, self._filled + len(part.death_benefit))
        for whole, piece in zip(_arrays(self.values), _arrays(part), strict=True):
            whole[..., rows] = piece
        self._filled = rows.stop

    def whole(self) -> PolicyValues:
        assert self.values is not None
        assert self._filled == self._size, "a chunk is missing"
        return self.values

    def _room_for(self, part: PolicyValues) -> PolicyValues:
        bases = len(part.best_estimates)
        block = np.empty((bases + len(_arrays(replace(part, discretionary=None))) - 1, self._size))
        rest = iter(block[bases:])
        return PolicyValues(
            block[:bases],
            {line: next(rest) for line in part.present_values},
            {option: next(rest) for option in part.exit_values},
            next(rest),
            {figure: next(rest) for figure in part.figures},
            None if part.discretionary is None else np.empty((bases, self._size)),
        )


def _arrays(values: PolicyValues) -> list[Floats]:
    mappings = (values.present_values, values.exit_values, values.figures)
    arrays = [
        values.best_estimates,
        values.death_benefit,
        *(a for m in mappings for a in m.values()),
    ]
    return arrays if values.discretionary is None else [*arrays, values.discretionary]
