"""Reads a run folder back. A file that no longer has its hash is refused."""

import json
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

from pydantic import ValidationError

from ..core.controls import Record
from ..results.manifest import Manifest
from ..results.results import FORMAT_VERSION, Results
from .files import Copies, Files, InputFile

RESULTS, MANIFEST = "results.json", "manifest.json"
PART_OF_PREVIOUS = "Part of the previous run"

Stored = TypeVar("Stored", bound=Record)


@dataclass(eq=False)
class StoredRun:
    """`prefix` leads from `files` to the run folder."""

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
        return _parse(Results, self.output(RESULTS))

    def output(self, name: str) -> InputFile:
        return self._unaltered(name, self.manifest.outputs.get(name))

    def inputs(self) -> Files:
        """Under the names that close.toml gives them."""

        def data(stored_as: str, sha256: str) -> bytes:
            return self._unaltered(stored_as, sha256).data

        return Copies({f.name: partial(data, f.stored_as, f.sha256) for f in self.manifest.inputs})

    def _unaltered(self, name: str, sha256: str | None) -> InputFile:
        file = self.files.read(self.prefix + name)
        if file.sha256 != sha256:
            raise file.refuse("differs from its hash in the manifest: it was changed after the run")
        file.reading = PART_OF_PREVIOUS
        return file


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
