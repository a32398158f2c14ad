"""Reads each input file once, so that what is hashed, valued and archived is the same bytes."""

import codecs
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from lidstone.engine.faults import Fault, InputError, suggest


@dataclass(eq=False)
class InputFile:
    """`name` is the path as the user wrote it. `reading` says how the content was understood."""

    name: str
    data: bytes = field(repr=False)
    reading: str = ""

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def refuse(self, cause: str, row: int | None = None, column: str | None = None) -> InputError:
        return InputError(Fault(self.name, cause, row=row, column=column))

    def utf8(self) -> tuple[bytes, str]:
        """The text as UTF-8 without a byte-order mark, and the encoding that it had."""
        data = self.data
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            candidates = ["UTF-16"]
        elif b"\0" in data:
            candidates = []
        elif data.isascii():
            return data, "UTF-8"
        else:
            data, candidates = data.removeprefix(codecs.BOM_UTF8), ["UTF-8", "Windows-1252"]
        for encoding in candidates:
            try:
                return data.decode(encoding).encode(), encoding
            except UnicodeError:
                continue
        raise self.refuse("is not text in UTF-8, Windows-1252, or UTF-16 with a byte-order mark")


class Files:
    """The files of one close. `copies` redirects names, to read a close back from a run folder."""

    def __init__(self, folder: Path, copies: Mapping[str, Path] | None = None) -> None:
        self._folder = folder
        self._copies = copies
        self.read_so_far: dict[str, InputFile] = {}
        self.requests: list[str] = []  # tells which files a step depends on

    @classmethod
    def of(cls, files: Mapping[str, InputFile]) -> "Files":
        """Only these, as they were read before."""
        again = cls(Path(), {})
        again.read_so_far = {name: InputFile(name, file.data) for name, file in files.items()}
        return again

    def read(self, name: str) -> InputFile:
        self.requests.append(name)
        if name not in self.read_so_far:
            self.read_so_far[name] = InputFile(name, self._bytes(name))
        return self.read_so_far[name]

    def _bytes(self, name: str) -> bytes:
        if self._copies is not None and name not in self._copies:
            raise InputError(Fault(name, "is not among the run's stored inputs"))
        path = self._copies[name] if self._copies else self._folder / name.replace("\\", "/")
        try:
            if path.is_file():
                return path.read_bytes()
            cause = "is not a file" if path.exists() else f"no such file in {path.parent}"
            if not path.exists() and path.parent.is_dir():
                hint = suggest(path.name, (each.name for each in path.parent.iterdir()))
                cause += f"; {hint}" if hint.endswith("?") else ""
        except (OSError, ValueError) as error:
            cause = f"cannot be read: {getattr(error, 'strerror', error)}"
        raise InputError(Fault(name, cause))
