"""Assumption tables: a rate or a cost by policy year, age, calendar year or a policy's columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Discriminator, Field, Tag

from ..core.arrays import Floats, Ints
from ..core.schema import LARGEST_AMOUNT, Column, FilePath, Kind, Settings, Unit, as_list

POLICY_YEAR = Column("policy_year", Kind.WHOLE, "Policy year, from 1", low=1)
AGE = Column("age", Kind.WHOLE, "Age at the start of the policy year")
CALENDAR_YEAR = Column("calendar_year", Kind.WHOLE, "The year in which the policy year starts")
TIME_KEYS = {column.name: column for column in (POLICY_YEAR, AGE, CALENDAR_YEAR)}


@dataclass(frozen=True)
class Assumed:
    """Marks a setting that may name an assumption table, and bounds the table's values."""

    high: float
    usual: float | None = None


def _form(value: object) -> str:
    return "file" if isinstance(value, str) else "list" if isinstance(value, list) else "number"


def _listed(value: object) -> object:
    return value if isinstance(value, str) else as_list(value)


_Share = Annotated[float, Field(ge=0, le=1)]
_Factor = Annotated[float, Field(ge=0, le=10)]
_Amount = Annotated[float, Field(ge=0, le=LARGEST_AMOUNT)]
_File = Annotated[FilePath, Tag("file")]
_Shares = Annotated[list[_Share], Field(min_length=1), Tag("list")]
_Factors = Annotated[list[_Factor], Field(min_length=1), Tag("list")]
_Amounts = Annotated[list[_Amount], Field(min_length=1), Tag("list")]

# Each is one number, a list by policy year whose last value goes on, or an assumption table's file.
TakeUp = Annotated[_Shares | _File, Discriminator(_form), BeforeValidator(_listed), Assumed(1, 0.4)]
TakeUpIfSet = Annotated[TakeUp | None, Assumed(1, 0.4)]
Factors = Annotated[_Factors | _File, Discriminator(_form), BeforeValidator(_listed), Assumed(10)]
Shares = Annotated[
    Annotated[_Share, Tag("number")] | _Shares | _File, Discriminator(_form), Assumed(1)
]
_Small = Annotated[float, Field(ge=0, le=0.1)]
SmallShares = Annotated[
    Annotated[_Small, Tag("number")]
    | Annotated[list[_Small], Field(min_length=1), Tag("list")]
    | _File,
    Discriminator(_form),
    Assumed(0.1),
]
Amounts = Annotated[
    Annotated[_Amount, Tag("number")] | _Amounts | _File,
    Discriminator(_form),
    Assumed(LARGEST_AMOUNT),
]

# Each is one number, or a table by columns. A projection only ever gets the number: see `by_class`.
if TYPE_CHECKING:
    LevelShare = float
    LevelLoading = float
    LevelAmount = float
else:
    LevelShare, LevelLoading, LevelAmount = (
        Annotated[
            Annotated[float, Field(ge=0, le=high), Tag("number")] | _File,
            Discriminator(lambda value: "file" if isinstance(value, str) else "number"),
            Assumed(high),
        ]
        for high in (1, 0.05, LARGEST_AMOUNT)
    )


def assumed_settings(settings: Settings, prefix: str = "") -> Iterator[tuple[str, Column, Any]]:
    """Yield each setting that may name a table: its dotted key, the table's column, its value."""
    for name, declared in type(settings).model_fields.items():
        value = getattr(settings, name)
        if isinstance(value, Settings):
            yield from assumed_settings(value, f"{prefix}{name}.")
        for member, each in value.items() if isinstance(value, dict) else ():
            if isinstance(each, Settings):
                yield from assumed_settings(each, f"{prefix}{name}.{member}.")
        for mark in declared.metadata:
            if isinstance(mark, Assumed) and value is not None:
                unit = Unit.AMOUNT if mark.high == LARGEST_AMOUNT else Unit.RATE
                meaning = declared.description or name
                column = Column(name, Kind.NUMBER, meaning, unit, high=mark.high, usual=mark.usual)
                yield prefix + name, column, value


@dataclass(frozen=True)
class TableRequest:
    """`value` is the column to read. Those named in `other_values` belong to other settings, and
    every further one is a key. `known` says how to read the keys that are declared already."""

    file: str
    value: Column
    other_values: tuple[str, ...]
    known: tuple[Column, ...] = field(compare=False)


@dataclass(frozen=True, eq=False)
class Key:
    """An axis of a table. `edges` cut the column's values, or a choice's positions, into bands."""

    column: Column
    edges: Floats

    def band(self, values: ArrayLike) -> Ints:
        return np.asarray(np.searchsorted(self.edges, values, side="right"))

    def describe(self, value: float) -> str:
        choices = self.column.choices
        if not choices:
            return f"{self.column.name} {value:.15g}"
        return f"{self.column.name} {choices[int(value)] if value < len(choices) else 'empty'}"


@dataclass(frozen=True, eq=False)
class AssumptionTable:
    """`values` has an axis for the bands of each key, and NaN where the table has no row.

    >>> AssumptionTable.of("lapse", [0.1, 0.05]).at({"policy_year": [1, 2, 9]}).tolist()
    [0.1, 0.05, 0.05]
    """

    source: str
    keys: Sequence[Key]
    values: Floats

    @classmethod
    def of(cls, source: str, given: float | Sequence[float]) -> Self:
        """Return the table of one number, or of a list by policy year whose last value goes on."""
        values = np.atleast_1d(np.asarray(given, dtype=float))
        return cls(source, [Key(POLICY_YEAR, np.arange(2.0, len(values) + 1))], values)

    def at(self, keys: Mapping[str, ArrayLike]) -> Floats:
        """Return the values at these keys, which broadcast against each other."""
        return np.asarray(self.values[tuple(key.band(keys[key.column.name]) for key in self.keys)])

    def recoded(self, column: Column) -> Self:
        """Return the table for policies whose codes are this column's, in whatever order."""
        axis = [key.column.name for key in self.keys].index(column.name)
        old, keys = self.keys[axis], list(self.keys)
        places = {code: place for place, code in enumerate(old.column.choices)}
        # Below the first edge lies a band that no row has.
        bands = old.band([-1, *(places.get(code, -1) for code in column.choices), -1])
        keys[axis] = Key(column, np.arange(len(column.choices) + 1.0))
        return replace(self, keys=keys, values=self.values.take(bands, axis))

    @property
    def is_zero(self) -> bool:
        return not np.nansum(self.values)
