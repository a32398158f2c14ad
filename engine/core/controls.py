"""Controls and findings: what a close says about its own reliability."""

from collections.abc import Iterable
from typing import Self, TypeVar

from pydantic import BaseModel, ConfigDict

# Sums of up to 1e7 doubles in two different orders agree far better than this.
ROUNDING = 1e-10


class Record(BaseModel):
    """A part of results.json."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Control(Record):
    """A test with a value, a limit and a verdict. A failed one sets the exit code to 3."""

    name: str
    value: float
    limit: float
    passed: bool
    meaning: str

    @classmethod
    def at_most(cls, name: str, value: float, limit: float, meaning: str) -> Self:
        return cls(
            name=name, value=value, limit=limit, passed=bool(abs(value) <= limit), meaning=meaning
        )


class Finding(Record):
    """Something that the reader must know, although nothing failed."""

    subject: str
    text: str


Note = TypeVar("Note", Control, Finding)


def about(owner: str, notes: Iterable[Note]) -> list[Note]:
    """With the portfolio or fund that they concern at the front of their names."""
    return [
        note.model_copy(update={key: f"{owner}: {getattr(note, key)}"})
        for note in notes
        for key in ["name" if isinstance(note, Control) else "subject"]
    ]
