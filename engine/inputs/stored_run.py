"""Reads a run folder back. A file that no longer has its hash is refused."""

import json
import re
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

from pydantic import ValidationError

from ..core.controls import Record
from ..results.manifest import Manifest, StoredInput
from ..results.results import FORMAT_VERSION, Results
from .encodings import EncodingError, decode
from .files import Copies, Files, InputFile

RESULTS, MANIFEST, ASSETS = "results.json", "manifest.json", "assets.parquet"
PART_OF_PREVIOUS = "Part of the previous run"
_READING_OF_CF35AD1 = re.compile(r"Windows-1252| in (UTF-16-[LB]E)|(?:Prophet|DAV) table[,:]")

Stored = TypeVar("Stored", bound=Record)


@dataclass(eq=False)
class StoredRun:
    """A run folder, to which `prefix` leads from `files`."""

    files: Files
    prefix: str = ""

    @cached_property
    def manifest_file(self) -> InputFile:
        return self.files.read(self.prefix + MANIFEST)

    @cached_property
    def manifest(self) -> Manifest:
        return _parse(Manifest, self.manifest_file)

    @cached_property
    def results(self) -> Results:
        if RESULTS not in self.manifest.outputs:
            raise self.manifest_file.refuse("is of a study, and this needs the run of a close")
        return _parse(Results, self.output(RESULTS))

    def output(self, name: str) -> InputFile:
        return self._unaltered(name, self.manifest.outputs.get(name))

    def inputs(self) -> Files:
        """Returns the stored inputs, under the names that close.toml gives them."""

        def data(stored: StoredInput) -> bytes:
            return _migrated(self._unaltered(stored.stored_as, stored.sha256).data, stored.reading)

        return Copies({each.name: partial(data, each) for each in self.manifest.inputs})

    def _unaltered(self, name: str, sha256: str | None) -> InputFile:
        file = self.files.read(self.prefix + name)
        if file.sha256 != sha256:
            raise file.refuse("differs from its hash in the manifest: it was changed after the run")
        file.reading = PART_OF_PREVIOUS
        return file


def _migrated(data: bytes, reading: str) -> bytes:
    """Returns an input that release cf35ad1 read, but that would now be refused, as UTF-8.

    That release took each line as UTF-8 if it could, and else as Windows-1252.
    """
    if not (found := _READING_OF_CF35AD1.search(reading)):
        return data
    try:
        decode(data)
    except EncodingError:
        if found[1]:
            return data.decode(found[1]).encode()
        return b"".join(map(_line_as_utf8, data.splitlines(keepends=True)))
    return data


def _line_as_utf8(line: bytes) -> bytes:
    try:
        return line.decode().encode()
    except UnicodeError:
        return line.decode("cp1252", "replace").encode()


def _parse(model: type[Stored], file: InputFile) -> Stored:
    file.reading = PART_OF_PREVIOUS
    try:
        content = json.loads(file.data)
        written = content["format_version"]
        if written > FORMAT_VERSION:
            raise file.refuse(f"has format {written}, which needs a newer Lidstone")
        return model.model_validate(content)
    except (ValueError, ValidationError, KeyError, TypeError, RecursionError) as error:
        raise file.refuse(f"is not a file that Lidstone wrote ({str(error)[:200]})") from None
