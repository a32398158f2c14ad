"""A table's values as arrays, and the faults of its rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints
from ..core.faults import Alike, Fault, Found, InputError
from ..core.schema import Column
from . import limits
from .files import InputFile
from .raw_table import RawTable


@dataclass(eq=False)
class CheckedTable:
    """The values of a table's columns. A row that is not `valid` holds placeholders.

    `hints` end the faults of an absent column that may be under a similar heading.
    """

    raw: RawTable
    valid: Bools
    ids: pa.Array | None = None
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    texts: dict[str, pa.Array] = field(default_factory=dict)
    faults: list[Found] = field(default_factory=list)
    defaulted: list[Column] = field(default_factory=list)
    hints: dict[str, str] = field(default_factory=dict)
    fault: type[Fault] = Fault

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.values[column]

    def flag(self, broken: Bools, column: str, why: str | Callable[[int], str]) -> None:
        """Records a fault in each of the `broken` rows, which are then no longer valid."""
        if broken.any():

            def cause(i: int) -> str:
                return (why if isinstance(why, str) else why(i)) + self.hints.get(column, "")

            self.faults.append(
                in_rows(self.raw.file, self.raw.rows, self.ids, broken, column, cause, self.fault)
            )
            self.valid &= ~broken

    def flag_repeats(self, keys: Ints | Floats, column: str, what: str) -> None:
        """Records a fault in each valid row that has the key of an earlier one."""
        among = np.flatnonzero(self.valid)
        _, first, group = np.unique(keys[among], return_index=True, return_inverse=True)
        earlier = np.arange(len(keys))
        earlier[among] = among[first[group]]
        repeated = earlier != np.arange(len(keys))
        self.flag(repeated, column, lambda i: f"repeats {what} of row {self.raw.rows[earlier[i]]}")

    def raise_if_faulty(self) -> None:
        if self.faults:
            raise InputError(*self.faults)


def in_rows(
    file: InputFile,
    rows: Ints,
    ids: pa.Array | None,
    broken: Bools,
    column: str,
    cause: Callable[[int], str],
    fault: type[Fault] = Fault,
) -> Alike:
    """Returns one kind of fault, for all the `broken` rows.

    `cause` gets a row's position, and is called only for the faults that someone reads.
    """
    places = np.flatnonzero(broken)
    places = places[np.argsort(rows[places], kind="stable")]
    origin = file.origin(column)

    def make(number: int) -> Fault:
        i = int(places[number])
        policy = None if ids is None else ids[i].as_py()
        policy = policy and policy[: limits.ID_CHARACTERS]
        return fault(file.name, cause(i) + origin, int(rows[i]), policy, column)

    return Alike(len(places), make)
