"""The sampling frame: what is known of every row of a portfolio without projecting it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from ..core.schema import Column, Kind, Unit
from ..products.policies import Policies
from ..products.protocol import Product

# Of the mean size. A row that looks tiny may still have a value, and must not get a huge weight.
SIZE_FLOOR = 0.1


class Groups(NamedTuple):
    """`of` has each row's position in `names`. No group is empty."""

    names: list[str]
    of: Ints

    def members(self) -> list[Ints]:
        order = np.argsort(self.of, kind="stable")
        return np.split(order, np.bincount(self.of).cumsum()[:-1])


@dataclass(frozen=True, eq=False)
class Frame:
    product: Product[Any]
    policies: Policies

    def __len__(self) -> int:
        return len(self.policies)

    @cached_property
    def columns(self) -> Mapping[str, Column]:
        return {c.name: c for c in self.product.policy_columns() if c.kind is not Kind.TEXT}

    @property
    def amounts(self) -> list[str]:
        return [c.name for c in self.columns.values() if c.unit is Unit.AMOUNT and c.totalled]

    def for_all_lives(self, column: str) -> Floats:
        values = self.policies[column]
        return np.asarray(values if column == "count" else values * self.policies["count"], float)

    def known(self, columns: Sequence[str] | None = None) -> dict[str, Floats]:
        """Return the figures by row whose totals are known, the most important first."""
        chosen = self.amounts if columns is None else columns
        return {
            **self.product.book_amounts(self.policies),
            "lives": self.product.lives(self.policies),
            **{name: self.for_all_lives(name) for name in chosen},
        }

    def size(self, column: str | None = None) -> Floats:
        """Return each row's measure of size, above 0 and in units of the mean.

        Without a column, each amount has the same weight in it.
        """
        parts = [
            np.abs(self.for_all_lives(name)) for name in ([column] if column else self.amounts)
        ]
        if not any(part.any() for part in parts):
            parts = [self.policies["count"]]
        scaled = [part / part.mean() for part in parts if part.any()]
        return sum(scaled, np.zeros(len(self))) / max(len(scaled), 1) + SIZE_FLOOR

    def largest_amount(self) -> str:
        return max(self.amounts or ["count"], key=lambda n: np.abs(self.for_all_lives(n)).sum())

    def groups(self, columns: Sequence[str] | None) -> Groups:
        """Return the rows' groups by these columns' values, or else the product's strata."""
        if columns is None:
            names, segment = self.product.strata(self.policies)
            present, of = np.unique(segment, return_inverse=True)
            return Groups([names[each] for each in present], of)
        of, first = np.zeros(len(self), dtype=np.int64), np.zeros(1, dtype=np.int64)
        for name in columns:
            values, code = np.unique(self.policies[name], return_inverse=True)
            _, first, of = np.unique(
                of * len(values) + code, return_index=True, return_inverse=True
            )
        return Groups([", ".join(self._labels(columns, int(row))) or "all" for row in first], of)

    def _labels(self, columns: Sequence[str], row: int) -> Iterator[str]:
        for name in columns:
            value, choices = self.policies[name][row], self.columns[name].choices
            yield f"{name} {choices[value] if choices else format(value, 'g')}"

    @cached_property
    def _keys(self) -> NDArray[np.uint64]:
        ids = self.policies.ids.to_numpy(zero_copy_only=False)
        return np.asarray(pd.util.hash_array(ids, categorize=False), dtype=np.uint64)

    def chances(self, seed: int) -> Floats:
        """Return a permanent random number for each row, from its id and the seed alone.

        So the same policies are drawn next quarter, and a larger sample holds a smaller one.
        """
        mixed = self._keys + np.random.SeedSequence(seed).generate_state(1, np.uint64)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64
            mixed ^= mixed >> np.uint64(shift)
            mixed *= np.uint64(factor)
        return np.asarray((mixed >> np.uint64(11)) / 2.0**53)
