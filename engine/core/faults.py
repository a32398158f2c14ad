"""What is wrong with an input, and where."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import ClassVar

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
    row_is: ClassVar[str] = "policy"

    def __str__(self) -> str:
        places = (
            ("row", self.row),
            (self.row_is, self.policy_id),
            ("column", self.column),
            ("key", self.key),
        )
        where = "".join(f", {kind} {place}" for kind, place in places if place is not None)
        return f"{self.file}{where}: {self.cause}"


@dataclass(frozen=True, slots=True)
class AssetFault(Fault):
    """One in a row of assets. `policy_id` is the asset's id."""

    row_is: ClassVar[str] = "asset"


@dataclass(frozen=True, slots=True)
class MissingFile(Fault):
    """It may still arrive."""


@dataclass(frozen=True, eq=False)
class Alike:
    """Faults of one kind in many rows. Each is only put into words when it is asked for."""

    count: int
    make: Callable[[int], Fault]

    def first(self, most: int) -> list[Fault]:
        return [self.make(number) for number in range(min(most, self.count))]


Found = Fault | Alike


def alike(faults: Sequence[Fault]) -> list[Alike]:
    """As one kind, if there are any."""
    return [Alike(len(faults), faults.__getitem__)] if faults else []


_ALL_SHOWN, _FIRST_SHOWN = 50, 3


class InputError(Exception):
    """The inputs were refused. `faults` holds every fault that was found."""

    def __init__(self, *found: Found) -> None:
        super().__init__()
        self.kinds = [f if isinstance(f, Alike) else Alike(1, [f].__getitem__) for f in found]
        self.count = sum(kind.count for kind in self.kinds)

    @cached_property
    def faults(self) -> tuple[Fault, ...]:
        faults = [fault for kind in self.kinds for fault in kind.first(kind.count)]
        files = {name: place for place, name in enumerate(dict.fromkeys(f.file for f in faults))}
        return tuple(sorted(faults, key=lambda fault: (files[fault.file], fault.row or 0)))

    def lines(self) -> Iterator[str]:
        """Every fault if there are few; else the first of each kind, and how many follow."""
        if self.count <= _ALL_SHOWN:
            yield from map(str, self.faults)
            return
        for kind in self.kinds:
            yield from map(str, kind.first(_FIRST_SHOWN))
            if kind.count > _FIRST_SHOWN:
                yield f"  … and {kind.count - _FIRST_SHOWN:,} more of this kind"

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def __reduce__(self) -> tuple[type["InputError"], tuple[Fault, ...]]:
        return InputError, self.faults


class SettingError(Exception):
    """A setting that is valid by itself but cannot be used. The reader adds the file's name."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key = key
        self.cause = cause

    def __reduce__(self) -> tuple[type["SettingError"], tuple[str, str]]:
        return SettingError, (self.key, self.cause)

    def in_file(self, file: str, prefix: str = "") -> Fault:
        return Fault(file, self.cause, key=f"{prefix}.{self.key}".strip("."))


class FaultLog:
    """Gathers faults, so that the user hears of all of them at once."""

    def __init__(self) -> None:
        # By its first fault, so that a file which is used twice is reported once.
        self._kinds: dict[Fault, Alike] = {}

    def __len__(self) -> int:
        return len(self._kinds)

    def add(self, *found: Found) -> None:
        self._kinds |= {kind.make(0): kind for kind in InputError(*found).kinds}

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an InputError from the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(*error.kinds)

    def raise_if_any(self) -> None:
        if self._kinds:
            raise InputError(*self._kinds.values())


def suggest(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, else all of them."""
    names = {name.casefold(): name for name in known}
    if nearest := get_close_matches(word.casefold(), names, n=1):
        return f"did you mean '{names[nearest[0]]}'?"
    return f"known: {', '.join(names.values())}"
