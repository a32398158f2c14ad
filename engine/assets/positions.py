"""Investments, line by line."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lidstone.engine.arrays import Bools, Floats, Ints


class AssetClass(IntEnum):
    CASH = 0
    BOND = 1
    EQUITY = 2
    PROPERTY = 3


@dataclass(frozen=True, eq=False)
class Positions:
    """One array for each column of the asset file, in the order of the ids."""

    columns: Mapping[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(self.market_value)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    @property
    def market_value(self) -> Floats:
        return self.columns["market_value"]

    def of(self, asset_class: AssetClass) -> Bools:
        return np.asarray(self.columns["class"] == asset_class)

    def take(self, which: Bools | Ints) -> Self:
        return type(self)({name: values[which] for name, values in self.columns.items()})

    def with_columns(self, **columns: NDArray[Any]) -> Self:
        return type(self)({**self.columns, **columns})
