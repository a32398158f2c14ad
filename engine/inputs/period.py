"""What happened since the last close: the ledger of its cash, and the exits with their causes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from ..core.schema import LARGEST_AMOUNT, Column, Kind, Unit
from ..products.decrements import Cause
from .columns import check_table
from .dates import read_dates
from .files import InputFile
from .tables import read_table


class Item(StrEnum):
    PREMIUMS = "premiums"
    CLAIMS = "claims"
    EXPENSES = "expenses"
    COMMISSIONS = "commissions"
    REINSURANCE = "reinsurance"
    NEW_PREMIUMS = "new_premiums"
    NEW_EXPENSES = "new_expenses"
    INVESTMENT_INCOME = "investment_income"
    INVESTMENT_GAINS = "investment_gains"
    TAX = "tax"
    DIVIDENDS = "dividends"
    CAPITAL = "capital"
    DEBT_INTEREST = "debt_interest"
    OTHER = "other"

    @property
    def sign(self) -> int:
        """It is 1 where a positive amount is received, and −1 where it is paid."""
        return -1 if self in _PAID else 1


_PAID = (
    *(Item.CLAIMS, Item.EXPENSES, Item.COMMISSIONS, Item.NEW_EXPENSES),
    *(Item.TAX, Item.DIVIDENDS, Item.DEBT_INTEREST),
)
_NEVER_NEGATIVE = (
    *(Item.PREMIUMS, Item.CLAIMS, Item.EXPENSES, Item.NEW_PREMIUMS, Item.NEW_EXPENSES),
    *(Item.DIVIDENDS, Item.DEBT_INTEREST),
)
_ALWAYS_GIVEN = (Item.PREMIUMS, Item.CLAIMS, Item.EXPENSES)
_CAUSES = {each.value: each for each in Cause} | {
    "surrender": Cause.LAPSE,
    "expiry": Cause.MATURITY,
}

Ledger = Mapping[Item, float]

LEDGER_COLUMNS = (
    Column("item", Kind.CHOICE, "What was paid or received", choices=tuple(map(str, Item))),
    Column("amount", Kind.NUMBER, "Rows of one item add up", Unit.AMOUNT, low=-LARGEST_AMOUNT),
)
EXIT_COLUMNS = _PORTFOLIO, *_ = (
    Column("portfolio", Kind.TEXT, "The portfolio's name; not needed if there is only one"),
    Column("date", Kind.TEXT, "The last day of cover"),
    Column("cause", Kind.CHOICE, "Why the policy left", choices=tuple(_CAUSES)),
    Column(
        "count",
        Kind.NUMBER,
        "Lives that left, if not all of the row's",
        Unit.NUMBER,
        high=1e9,
        default=np.nan,
        blank=np.nan,
    ),
)


@dataclass(frozen=True, eq=False)
class Exits:
    """The rows of a file of exits. A `count` is NaN where all of a policy row's lives left."""

    file: str
    rows: Ints
    portfolio: NDArray[np.str_]
    ids: pa.Array
    day: NDArray[Any]
    cause: NDArray[np.str_]
    count: Floats

    def between(self, opening: date, closing: date) -> Bools:
        """Return the exits after the first day, up to the second."""
        days = np.array([opening, closing], dtype="datetime64[D]")
        return np.asarray((self.day > days[0]) & (self.day <= days[1]))

    def matched(self, among: Bools, ids: pa.Array, lives: Floats) -> tuple[Ints, Ints, Floats]:
        """Return those exits that have one of these policies, its place, and the lives."""
        places = places_in(self.ids, ids)
        own = np.flatnonzero(among & (places >= 0))
        own = own[lives[places[own]] > 0]
        count = self.count[own]
        return own, places[own], np.where(np.isnan(count), lives[places[own]], count)


def places_in(ids: pa.Array, others: pa.Array) -> Ints:
    """Return each id's place among the others, or −1."""
    found = pc.index_in(ids, others.cast(ids.type)).fill_null(-1)
    return np.asarray(found.to_numpy(zero_copy_only=False), dtype=np.int64)


def read_ledger(file: InputFile) -> Ledger:
    """Return the total of each item that the file has."""
    table = check_table(read_table(file, [c.name for c in LEDGER_COLUMNS]), LEDGER_COLUMNS)
    table.raise_if_faulty()
    ledger = {
        item: float(table["amount"][own].sum())
        for place, item in enumerate(Item)
        if (own := table["item"] == place).any()
    }
    if lacking := [item for item in _ALWAYS_GIVEN if item not in ledger]:
        raise file.refuse(f"has no {lacking[0]}; if there were none, give 0", column="item")
    if negative := [item for item in _NEVER_NEGATIVE if ledger.get(item, 0) < 0]:
        cause = f"the {negative[0]} add up to less than 0; give what was paid as a positive amount"
        raise file.refuse(cause, column="amount")
    return ledger


def read_exits(file: InputFile, portfolios: Collection[str]) -> Exits:
    names = ["policy_id", *(column.name for column in EXIT_COLUMNS)]
    synonyms = {"exit_date": "date", "reason": "cause"}
    raw = read_table(file, names, synonyms, id_column="policy_id", may_be_empty=True)
    only = next(iter(portfolios)) if len(portfolios) == 1 else None
    owner = Column(_PORTFOLIO.name, Kind.TEXT, _PORTFOLIO.meaning, default=only)
    table = check_table(raw, [owner, *EXIT_COLUMNS[1:]], "policy_id")
    days = (
        read_dates(table, "date", file.today.year if file.today else None)
        if "date" in raw.cells
        else ()
    )
    table.raise_if_faulty()
    assert table.ids is not None
    file.rows = None  # these are no policies, whose rows a run reconciles
    spelled = {name.casefold(): name for name in portfolios}
    given = table.texts["portfolio"].to_pylist()
    owners = np.array([n if n in portfolios else spelled.get(n.casefold(), n) for n in given], str)
    causes = np.array(list(_CAUSES.values()), str)[table["cause"]]
    keys = zip(owners, table.ids.to_pylist(), np.asarray(days).tolist(), causes, strict=True)
    firsts: dict[object, int] = {}
    same = np.array([firsts.setdefault(key, i) for i, key in enumerate(keys)], dtype=np.int64)
    table.flag_repeats(same, "policy_id", "the exit")
    table.raise_if_faulty()
    return Exits(file.name, raw.rows, owners, table.ids, np.asarray(days), causes, table["count"])
