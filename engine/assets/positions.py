"""Investments, line by line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from ..core.values import Value
from .terms import OptionType, PricedTo, Redemption, Side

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
    DEPOSIT = 10
    LOAN = 11
    MORTGAGE = 12
    SECURITISATION = 13
    SWAP = 14
    FX_FORWARD = 15
    EQUITY_OPTION = 16
    SWAPTION = 17
    INVESTMENT_FUND = 18


DEBTS = (
    AssetClass.BOND,
    AssetClass.DEPOSIT,
    AssetClass.LOAN,
    AssetClass.MORTGAGE,
    AssetClass.SECURITISATION,
)
OPTIONS = (AssetClass.EQUITY_OPTION, AssetClass.SWAPTION)
PRICED_DERIVATIVES = (AssetClass.SWAP, AssetClass.FX_FORWARD, *OPTIONS)
RECEIVABLES = (AssetClass.RECEIVABLE, AssetClass.OVERDUE_RECEIVABLE, AssetClass.OTHER_RECEIVABLE)


@dataclass(frozen=True, eq=False)
class Positions(Value):
    """One array for each column of the asset file, in the order of the ids.

    An investment fund that is looked through is here as its holdings. Besides the file's columns:

    - `origin` is the id of the asset file's row that a position stems from, if there is one;
    - `in_investment_fund` marks a fund's holdings, and `source` and `row` say where each was read;
    - `ratings` counts the ratings in letters behind `credit_quality`;
    - `call_years` is the time to `call_date`, as `maturity_years` is to `maturity_date`;
    - `cash_flows` has rows of years and amount for the external assets that are `listed`.
    """

    columns: Mapping[str, NDArray[Any]]

    def _content(self) -> object:
        """Where a position was read changes no figure. Text is hashed a column at a time."""
        apart = ("source", "row", "cash_flows")
        return list(self["cash_flows"][self.listed]), {
            name: pa.array(cells, pa.string()) if cells.dtype == object else cells
            for name, cells in self.columns.items()
            if name not in apart
        }

    def __len__(self) -> int:
        return len(self.market_value)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    @property
    def market_value(self) -> Floats:
        return self.columns["market_value"]

    @property
    def listed(self) -> Bools:
        return self.columns["listed"]

    @property
    def dated(self) -> Bools:
        """Those that are owed to the company: debts, and external assets with cash flows."""
        return self.of(*DEBTS) | self.listed

    @property
    def defaulted(self) -> Bools:
        """The loans that are in default or forborne."""
        return np.asarray(self.of(AssetClass.LOAN, AssetClass.MORTGAGE) & (self["defaulted"] == 1))

    @property
    def term_years(self) -> Floats:
        """The time to the maturity, or to the call date if a bond is priced to that."""
        called = self["priced_to"] == PricedTo.CALL
        return np.where(called, self["call_years"], self["maturity_years"])

    @property
    def last_years(self) -> Floats:
        """The time to the last payment, which for a swaption is that of its swap."""
        return np.asarray(self.term_years + np.nan_to_num(self["swap_years"]))

    @property
    def follow_rates(self) -> Bools:
        """Those whose value an interest shock can move."""
        return self.dated | self.derivatives | self.supplied

    @property
    def years_on_curve(self) -> Floats:
        """How far each position needs its curve to reach. A perpetual bond takes what there is."""
        priced = self.dated | self.of(*PRICED_DERIVATIVES)
        return np.where(priced & (self["redemption"] != Redemption.PERPETUAL), self.last_years, 0)

    @property
    def sign(self) -> Floats:
        """−1 for a derivative that is sold or pays the fixed rate, and otherwise 1."""
        return np.where(np.isin(self["side"], (Side.PAY, Side.SELL)), -1.0, 1.0)

    @property
    def payoff_sign(self) -> Floats:
        """1 for an option that pays when its index or rate rises, and otherwise −1."""
        return np.where(np.isin(self["option_type"], (OptionType.CALL, OptionType.PAYER)), 1, -1.0)

    @property
    def supplied(self) -> Bools:
        """Those whose stressed values the user gives."""
        return self.of(AssetClass.EXTERNAL, AssetClass.DERIVATIVE) & ~self.listed

    @property
    def derivatives(self) -> Bools:
        return self.of(AssetClass.DERIVATIVE, *PRICED_DERIVATIVES)

    @property
    def shares(self) -> Bools:
        """Those that the equity stress meets, which takes what nothing else covers."""
        return self.of(AssetClass.EQUITY, AssetClass.OTHER, AssetClass.INVESTMENT_FUND)

    @property
    def from_file(self) -> Bools:
        """Those that stem from a row of the asset file, whose id is their `origin`."""
        return np.asarray(self["origin"] != "")

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls({n: np.concatenate([part[n] for part in parts]) for n in parts[0].columns})

    def of(self, *classes: AssetClass) -> Bools:
        wanted = np.zeros(len(AssetClass), dtype=bool)
        wanted[list(classes)] = True
        return np.asarray(wanted[self.columns["class"]])

    def take(self, which: Bools | Ints) -> Self:
        which = np.flatnonzero(which) if which.dtype == bool else which  # searched only once
        return type(self)({name: values[which] for name, values in self.columns.items()})

    def with_columns(self, **columns: NDArray[Any]) -> Self:
        return type(self)({**self.columns, **columns})
