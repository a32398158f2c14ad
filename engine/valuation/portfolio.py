"""A portfolio: its product, with the basis, and its policies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..assets.positions import Positions
from ..compression.frame import Frame
from ..compression.selection import Selection
from ..compression.settings_checks import objections
from ..core.arrays import Bools, Ints
from ..core.faults import SettingError
from ..core.schema import Column, Kind
from ..core.values import Value
from ..market.scenarios.paths import ScenarioRequirements
from ..products.capabilities import HoldsLinkedAssets
from ..products.policies import Policies
from ..products.protocol import Product


@dataclass(frozen=True)
class Receipt:
    """What the file held, before any sorting: `totals` has "rows" and each totalled column."""

    totals: dict[str, float]
    defaulted: Sequence[Column]


@dataclass(frozen=True, eq=False)
class Portfolio(Value):
    """`population` has the rows that were read, and `policies` those that are projected. They
    differ once a `selection` is made. `by_id` sorts the policies by id, if they are not."""

    name: str
    product: Product[Any]
    population: Policies
    receipt: Receipt
    by_id: Ints | None = None
    selection: Selection | None = None

    @classmethod
    def of(cls, name: str, product: Product[Any], by_id: Policies, receipt: Receipt) -> Self:
        """Return the portfolio of rows that are sorted by id, in the product's order."""
        if (order := product.order(by_id)) is None:
            return cls(name, product, by_id, receipt)
        return cls(name, product, by_id.take(order), receipt, np.argsort(order))

    @cached_property
    def policies(self) -> Policies:
        return self.selection.points(self.population) if self.selection else self.population

    @cached_property
    def check(self) -> Policies | None:
        """The real policies on which the error of clusters is measured."""
        return self.selection.check(self.population) if self.selection else None

    @cached_property
    def requirements(self) -> ScenarioRequirements | None:
        return self.product.requirements(self.population)

    @cached_property
    def linked_assets(self) -> Positions | None:
        holds = self.product
        return holds.linked_assets(self.policies) if isinstance(holds, HoldsLinkedAssets) else None

    @property
    def horizon_years(self) -> float:
        return self.product.horizon_months(self.population) / 12

    def only(self, kept: Bools) -> Self:
        rows = self.population.take(kept)
        return replace(self, population=rows, by_id=_by_id(rows))

    def selected(self, selection: Selection) -> Self:
        return replace(self, by_id=_by_id(selection.points(self.population)), selection=selection)

    def with_product(self, product: Product[Any]) -> Self:
        """Return the same rows under a product with other settings or tables.

        Raises a SettingError if the rows do not fit that product.
        """
        rows = self.population.take(_by_id(self.population))
        before = {column.name: column for column in self.product.policy_columns()}
        absent = {column.name for column in self.receipt.defaulted}
        columns = {name: each for name, each in rows.columns.items() if name not in before}
        for column in product.policy_columns():
            given = before.get(column.name) if column.name not in absent else None
            columns[column.name] = _values_of(column, given, rows)
        rows = Policies(rows.ids, rows.rows, columns)
        for fault in product.row_faults(rows):
            if fault.broken.any():
                raise SettingError("policies", fault.cause(int(fault.broken.argmax())))
        product.check_settings(rows)
        for key, cause in objections(Frame(product, rows)):
            raise SettingError(key, cause)
        return self.of(self.name, product, rows, self.receipt)


def _by_id(policies: Policies) -> Ints:
    return np.asarray(pc.sort_indices(policies.ids).to_numpy(), dtype=np.int64)


def default_values(column: Column, size: int) -> NDArray[Any]:
    """Return a column's values for a file that lacks it."""
    if (default := column.default) is None:
        raise SettingError("policies", f"lack the column {column.name}")
    if column.choices and isinstance(default, str):
        default = column.choices.index(default)
    return np.full(size, default, float if column.kind is Kind.NUMBER else None)


def _values_of(column: Column, given: Column | None, rows: Policies) -> NDArray[Any]:
    """Return a column's values for rows that were read with the column `given`, or without it."""
    if given is None:
        return default_values(column, len(rows))
    if given.choices == column.choices:
        return rows[column.name]
    places, of_row = np.unique(rows[column.name], return_inverse=True)
    named = [given.choices[place] for place in places]
    if unknown := set(named) - set(column.choices):
        raise SettingError("policies", f"have the {column.name} '{min(unknown)}', which is unknown")
    return np.array([column.choices.index(name) for name in named])[of_row]
