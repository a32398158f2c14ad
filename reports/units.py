"""The unit in which a page shows its amounts: the currency, or thousands or millions of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:  # a process that only draws need not import the engine
    from ..engine.results.results import Results

_PREFIXES = {1: "", 1_000: "k", 1_000_000: "M"}
_MULTIPLES = {1_000: "thousands", 1_000_000: "millions"}


class AmountUnit(str):
    """A unit such as "kEUR". It stands in for the currency in captions, sentences and charts."""

    currency: str
    size: int
    places: int

    def __new__(cls, currency: str, size: int = 1, places: int = 0) -> Self:
        self = super().__new__(cls, _PREFIXES[size] + currency)
        self.currency, self.size, self.places = currency, size, places
        return self

    @property
    def in_words(self) -> str:
        if self.size == 1:
            return self.currency
        return f"{_MULTIPLES[self.size]} of {self.currency} ({self})"


_WHOLE = AmountUnit("")
CURRENT_UNIT = ContextVar("unit", default=_WHOLE)


@contextmanager
def amounts_in(unit: AmountUnit, results: "Results") -> Iterator["Results"]:
    """Yield the results with the unit as their currency. Meanwhile `amount` prints in that unit."""
    token = CURRENT_UNIT.set(unit)
    try:
        yield results.model_copy(update={"currency": unit})
    finally:
        CURRENT_UNIT.reset(token)


def _capital(results: "Results") -> float:
    return results.scr.total or results.scr.life.total + (results.scr.health or 0.0)


def report_unit(results: "Results") -> AmountUnit:
    """Return the largest unit that leaves the capital requirement five digits."""
    size = max(size for size in _PREFIXES if size == 1 or _capital(results) >= 10_000 * size)
    return AmountUnit(results.currency, size)


def board_unit(results: "Results") -> AmountUnit:
    """Return the largest unit that leaves the capital requirement three digits."""
    size = max(size for size in _PREFIXES if size == 1 or _capital(results) >= 10 * size)
    return AmountUnit(
        results.currency, size, 1 if size > 1 and _capital(results) < 1e3 * size else 0
    )
