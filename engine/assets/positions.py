"""Investments, line by line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from ..core.values import Value

ASSET_ID = "asset_id"


class AssetClass(IntEnum):
    CASH = 0
    BOND = 1
    EQUITY = 2
    PROPERTY = 3
    RECEIVABLE = 4
    OVERDUE_RECEIVABLE = 5
    EXTERNAL = 6
    DERIVATIVE = 7
    OTHER = 8
    OTHER_RECEIVABLE = 9


class Hedge(IntEnum):
    """What the user says of a derivative and the conditions of Art. 209 and 210."""

    QUALIFYING = 0
    ROLLED = 1
    NOT_QUALIFYING = 2


class Margining(IntEnum):
    """The four cases of Art. 192(3) to (3c)."""

    NONE = 0
    BILATERAL = 1
    CLEARED = 2
    CLEARED_OMNIBUS = 3


FUND_CLASSES = tuple(AssetClass)[:4]


@dataclass(frozen=True, eq=False)
class Positions(Value):
    """One array for each column of the asset file, in the order of the ids."""

    columns: Mapping[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(self.market_value)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    @property
    def market_value(self) -> Floats:
        return self.columns["market_value"]

    @property
    def dated(self) -> Bools:
        """Those with known payments: bonds, and external assets that come with cash flows."""
        flows = self.columns.get("cash_flows", [None] * len(self))
        listed: Bools = np.array([each is not None for each in flows], bool)
        return self.of(AssetClass.BOND) | listed

    @property
    def supplied(self) -> Bools:
        """Those whose stressed values the user gives."""
        return self.of(AssetClass.EXTERNAL, AssetClass.DERIVATIVE) & ~self.dated

    @property
    def derivatives(self) -> Bools:
        return self.of(AssetClass.DERIVATIVE)

    @property
    def shares(self) -> Bools:
        """Those that the equity stress meets, which takes what nothing else covers."""
        return self.of(AssetClass.EQUITY, AssetClass.OTHER)

    @property
    def from_file(self) -> Bools:
        """Those that stem from a row of the asset file, whose id is their `origin`."""
        return np.asarray(self["origin"] != "")

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls({n: np.concatenate([part[n] for part in parts]) for n in parts[0].columns})

    def of(self, *classes: AssetClass) -> Bools:
        return np.isin(self.columns["class"], classes)

    def take(self, which: Bools | Ints) -> Self:
        return type(self)({name: values[which] for name, values in self.columns.items()})

    def with_columns(self, **columns: NDArray[Any]) -> Self:
        return type(self)({**self.columns, **columns})
