"""What is wrong with an input, and where."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches

Objection = tuple[str, str]  # the key, and the cause


@dataclass(frozen=True, slots=True)
class Fault:
    """One fault. `row` is the line that an editor shows; `key` is a dotted key of close.toml."""

    file: str
    cause: str
    row: int | None = None
    policy_id: str | None = None
    column: str | None = None
    key: str | None = None

    def __str__(self) -> str:
        places = (
            ("row", self.row),
            ("policy", self.policy_id),
            ("column", self.column),
            ("key", self.key),
        )
        where = "".join(f", {kind} {place}" for kind, place in places if place is not None)
        return f"{self.file}{where}: {self.cause}"


@dataclass(frozen=True, slots=True)
class MissingFile(Fault):
    """It may still arrive."""


class InputError(Exception):
    """The inputs were refused. `faults` holds every fault that was found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class SettingError(Exception):
    """A setting that is valid by itself but cannot be used. The reader adds the file's name."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key = key
        self.cause = cause


class FaultLog:
    """Gathers faults, so that the user hears of all of them at once."""

    def __init__(self) -> None:
        self._faults: dict[Fault, None] = {}  # ordered, and a file used twice is reported once

    def __len__(self) -> int:
        return len(self._faults)

    def add(self, *faults: Fault) -> None:
        self._faults.update(dict.fromkeys(faults))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an InputError from the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(*error.faults)

    def raise_if_any(self) -> None:
        if self._faults:
            files = list(dict.fromkeys(fault.file for fault in self._faults))
            raise InputError(*sorted(self._faults, key=lambda f: (files.index(f.file), f.row or 0)))


def suggest(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, else all of them."""
    names = {name.casefold(): name for name in known}
    if nearest := get_close_matches(word.casefold(), names, n=1):
        return f"did you mean '{names[nearest[0]]}'?"
    return f"known: {', '.join(names.values())}"
