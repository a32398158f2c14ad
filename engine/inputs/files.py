"""Reads each input file once, so that what is hashed, valued and archived is the same bytes."""

import hashlib
import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import Self

from ..core.arrays import Floats, Ints
from ..core.controls import Finding
from ..core.faults import Fault, InputError, MissingFile, suggest
from . import limits
from .encodings import EncodingError, decode
from .headings import plain_name
from .layout import Layout

CLOSE_FILE = "close.toml"
FOR_A_QUESTION = "Read only for a sensitivity or a study"


@dataclass(frozen=True, eq=False)
class RowsRead:
    """The numbers of the rows that a table of policies or assets has, and that its layout takes.

    Where those differ, `amounts` has the totalled columns of every row received.
    """

    sheet: str | None
    received: Ints
    taken: Ints
    amounts: Mapping[str, Floats]


@dataclass(eq=False)
class InputFile:
    """One input file, read with one layout.

    `name` is its path as the user wrote it, and `key` the name by which close.toml asks for it.
    `reading` says how it was understood. `today` and `currency` are the close's.
    `suspects` has the first row of each finding that names rows, and that row's content.
    `derived` has the formula of each column that was worked out from the file's dates.
    """

    name: str
    data: bytes = field(repr=False)
    reading: str = ""
    layout: Layout = field(default_factory=Layout)
    key: str = ""
    today: date | None = None
    findings: list[Finding] = field(default_factory=list)
    currency: str = "EUR"
    rows: RowsRead | None = field(default=None, repr=False)
    suspects: dict[str, tuple[int, str]] = field(default_factory=dict)
    derived: dict[str, str] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        """Returns a digest that changes with the content, and with the layout."""
        return self.sha256 + self.layout.model_dump_json(exclude_defaults=True)

    def setting(self, text: str) -> str:
        """Returns the advice to put this setting into the file's layout."""
        return f"set {text} under [table.{json.dumps(self.key or self.name, ensure_ascii=False)}]"

    def origin(self, column: str) -> str:
        """Returns the end of a fault's message, if the file has the column under another name."""
        layout, name = self.layout, plain_name(column)
        sources = [f"headed '{h}'" for k, h in layout.columns.items() if plain_name(k) == name]
        formulas = {**self.derived, **layout.computed}
        sources += [f"computed as {f}" for k, f in formulas.items() if plain_name(k) == name]
        sources += ["a constant of the layout" for k in layout.constants if plain_name(k) == name]
        return f" (the column is {' and '.join(sources)})" if sources else ""

    def scaling_advice(self, column: str, divisor: int) -> str:
        """Returns the setting that divides a column, on top of any formula that it has."""
        for key, formula in self.layout.computed.items():
            if plain_name(key) == plain_name(column):
                scaled = json.dumps(f"({formula}) / {divisor}", ensure_ascii=False)
                return self.setting(f"computed.{key} = {scaled}")
        if column.isidentifier():
            return self.setting(f'computed.{column} = "{plain_name(column)} / {divisor}"')
        return self.setting(f'computed."{column}" = "`{column}` / {divisor}"')

    def refuse_layout(self, kind: str, keys: Collection[str] = ()) -> None:
        """Raises InputError if the layout has one of these keys; with none named, any on
        columns.
        """
        stated = self.layout.model_dump(exclude_defaults=True).keys()
        if given := sorted(stated & set(keys or stated - {"file", "encoding"})):
            raise self.refuse(f"is {kind}, on which its layout's {given[0]} would have no effect")

    def flag(self, subject: str, text: str) -> None:
        """Adds a finding about this file, unless it already has the same one."""
        if (finding := Finding(subject=f"{self.name}: {subject}", text=text)) not in self.findings:
            self.findings.append(finding)

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def refuse(self, cause: str, row: int | None = None, column: str | None = None) -> InputError:
        """Returns the error to raise for a fault of this file."""
        return InputError(Fault(self.name, cause, row=row, column=column))

    def utf8(self) -> tuple[bytes, str]:
        """Returns the text as UTF-8 without a byte-order mark, and the encoding that it had."""
        advice = "save all of it as UTF-8"
        if self.name != CLOSE_FILE:  # which is read before any layout is known
            advice += " or, if it has only one encoding, " + self.setting(
                'that, such as encoding = "cp1250",'
            )
        try:
            text, encoding, uncertain_word = decode(self.data, self.layout.encoding)
        except EncodingError as error:
            raise self.refuse(f"{error}; {advice}") from None
        if uncertain_word:
            self.flag(
                "the encoding is a guess",
                f"As {encoding} it has the word '{uncertain_word}'. To settle it, {advice}.",
            )
        return text, encoding


class Files:
    """The files of one close. With `within`, none outside that folder, or hidden in it, is read."""

    def __init__(self, folder: Path, within: Path | None = None) -> None:
        self._folder = folder
        self._within = within and within.resolve()
        self.read_so_far: dict[str, InputFile] = {}
        self.layouts: Mapping[str, Layout] = {}
        self.today: date | None = None
        self.currency = "EUR"
        self._data: dict[str, bytes] = {}
        self.requests: list[str] = []  # tells which files a table came from

    def read(self, name: str) -> InputFile:
        self.requests.append(name)
        if name not in self.read_so_far:
            layout = self.layouts.get(name, Layout())
            path = layout.file or name
            self.read_so_far[name] = InputFile(
                path,
                self._content(name, path),
                layout=layout,
                key=name,
                today=self.today,
                currency=self.currency,
            )
        return self.read_so_far[name]

    def _content(self, key: str, path: str) -> bytes:
        if path not in self._data:
            self._data[path] = self._bytes(path)
        return self._data[path]

    def _bytes(self, name: str) -> bytes:
        path = self._folder / name.replace("\\", "/")
        try:
            if self._within and not is_inside(path, self._within):
                raise InputError(Fault(name, "lies outside the folder that is served"))
            if path.is_file():
                if (size := path.stat().st_size) > limits.FILE_BYTES:
                    cause = f"has {size:,} bytes, where a file may have {limits.FILE_BYTES:,}"
                    raise InputError(Fault(name, cause))
                return path.read_bytes()
            if not name.isprintable():
                raise InputError(Fault(repr(name), "is no path; in close.toml, write / and not \\"))
            if not path.exists():
                beside = path.parent.iterdir() if path.parent.is_dir() else ()
                hint = suggest(path.name, (each.name for each in beside))
                hint = f"; {hint}" if hint.endswith("?") else ""
                raise InputError(MissingFile(name, f"no such file in {path.parent}{hint}"))
            cause = "is not a file"
        except (OSError, ValueError, RuntimeError) as error:
            cause = f"cannot be read: {getattr(error, 'strerror', error)}"
        raise InputError(Fault(name, cause))


class Copies(Files):
    """Files that were read before. Each comes from its function, when it is asked for.

    Any other comes from the `folder`, if there is one.
    """

    def __init__(
        self, sources: Mapping[str, Callable[[], bytes]], folder: Path | None = None
    ) -> None:
        super().__init__(Path())
        self._sources, self._others = sources, folder and Files(folder)
        self._tables: Mapping[str, InputFile] = {}

    @classmethod
    def of(cls, files: Mapping[str, InputFile], folder: Path | None = None) -> Self:
        """Returns copies of these files. Two tables may come from two versions of one workbook."""
        copies = cls({file.name: partial(getattr, file, "data") for file in files.values()}, folder)
        copies._tables = files
        return copies

    def _content(self, key: str, path: str) -> bytes:
        own = self._tables.get(key)
        return own.data if own and own.name == path else self._bytes(path)

    def _bytes(self, name: str) -> bytes:
        if name in self._sources:
            return self._sources[name]()
        if self._others:
            return self._others._bytes(name)
        raise InputError(Fault(name, "is not among the run's stored inputs"))


class Borrowed(Files):
    """The files of another close, with their bytes, for one that may read them in other ways."""

    def __init__(self, lender: Files) -> None:
        super().__init__(Path())
        self._lender = lender

    def _content(self, key: str, path: str) -> bytes:
        data, known = self._lender._content(key, path), self._lender.read_so_far
        if all(file.name != path for file in known.values()):  # so that a run stores it
            known[path] = InputFile(path, data, FOR_A_QUESTION, key=path)
        return data


def is_inside(path: Path, folder: Path) -> bool:
    """Returns whether the path, once links are followed, is in the folder and not hidden."""
    real, root = path.resolve(), folder.resolve()
    return real.is_relative_to(root) and not any(p[0] == "." for p in real.relative_to(root).parts)
