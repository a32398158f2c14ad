"""Declarations of settings and columns. They drive the checks, the messages and the reference."""

from dataclasses import dataclass
from enum import Enum, StrEnum
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field

LARGEST_AMOUNT = 1e15
OLDEST_AGE = 130
NO_CHOICE = "none"  # among a column's choices, for the rows to which it does not apply


class Unit(StrEnum):
    """How a figure is to be read, and so how a report prints it."""

    AMOUNT = "amount"
    RATE = "rate"
    NUMBER = "number"
    YEARS = "years"
    MONTHS = "months"
    CURRENCY = "ISO 4217"  # of a text column, whose cells are checked and put in capitals
    NONE = ""


class Settings(BaseModel):
    """A section of close.toml. Strict, so that `true` or "0.1" never passes for a number."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    is_listed_with_its_family: ClassVar[bool] = True
    """Whether the report sets like tables, such as the funds', side by side."""

    def idle(self) -> set[str]:
        """The keys that other keys put out of use. The report leaves them out."""
        return set()


def setting(meaning: str, unit: Unit = Unit.NONE, **constraints: Any) -> Any:
    """Declare a setting. `constraints` are pydantic's: default, ge, le and so on."""
    return Field(description=meaning, json_schema_extra={"unit": unit.value}, **constraints)


def as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


Amount = Annotated[float, Field(ge=0, le=LARGEST_AMOUNT)]
Share = Annotated[float, Field(ge=0, le=1)]
Growth = Annotated[float, Field(ge=-0.1, le=0.5)]
FilePath = Annotated[str, Field(min_length=1)]


class Kind(Enum):
    TEXT = "text"
    CHOICE = "choice"
    WHOLE = "whole number"
    NUMBER = "number"


@dataclass(frozen=True)
class Column:
    """A column of a table. A choice is read as its position in `choices`.

    `default` stands in where the whole column is absent, `blank` where one cell is empty.
    `totalled` columns are summed for the reconciliation. A column of months may be given in years
    instead, under the name `in_years`. A rate whose median is above `usual` may be in percent.
    A `tenor` may be written as 10Y or 6M. An amount far above the column that it is
    `usually_below` may have been swapped with it.
    `from_dates` is the formula that gives the column if a file has the dates instead. `listed_in`
    names the table that its choices come from, unless they are Lidstone's own.
    """

    name: str
    kind: Kind
    meaning: str
    unit: Unit = Unit.NONE
    low: float = 0
    high: float = LARGEST_AMOUNT
    choices: tuple[str, ...] = ()
    default: float | str | None = None
    blank: float | None = None
    totalled: bool = False
    in_years: str | None = None
    usual: float | None = None
    tenor: bool = False
    usually_below: str | None = None
    from_dates: str | None = None
    listed_in: str = ""


def amount_column(name: str, meaning: str, **options: Any) -> Column:
    return Column(name, Kind.NUMBER, meaning, Unit.AMOUNT, totalled=True, **options)
