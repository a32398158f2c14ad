"""Digests of content. Two values with one digest give the same results, wherever they came from."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping, Set
from dataclasses import fields, is_dataclass
from datetime import date
from enum import Enum
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import BaseModel


class Value:
    """Something that is never changed, so that its digest is worked out only once.

    To change one, make another with `dataclasses.replace`.
    """

    @cached_property
    def digest(self) -> str:
        return digest(type(self).__qualname__, self._content())

    def _content(self) -> object:
        return _fields(self)


def digest(*values: object) -> str:
    """Return the SHA-256 of the values' content. A kind of value that has none is a TypeError."""
    hashed = hashlib.sha256()
    for piece in _pieces(values):
        data = memoryview(piece.encode() if isinstance(piece, str) else piece)
        hashed.update(data.nbytes.to_bytes(8, "little"))
        hashed.update(data)
    return hashed.hexdigest()


def _fields(value: Any) -> list[object]:
    return [getattr(value, each.name) for each in fields(value)]


def _pieces(value: object) -> Iterator[Any]:
    yield "number" if isinstance(value, float) else type(value).__qualname__
    if isinstance(value, Value):
        yield value.digest
    elif isinstance(value, float):
        yield value.hex()
    elif value is None or isinstance(value, str | int | date | Enum | np.generic | range):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype} {value.shape}"
        yield np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
    elif isinstance(value, pa.ChunkedArray):
        yield from _pieces(value.combine_chunks())
    elif isinstance(value, pa.Array):
        # A slice shares the buffers of the whole, so it is first copied out of them.
        yield pa.record_batch([pa.concat_arrays([value])], ["values"]).serialize()
    else:
        parts = _parts(value)
        yield str(len(parts))
        for part in parts:
            yield from _pieces(part)


def _parts(value: object) -> list[Any]:
    if isinstance(value, BaseModel):
        # The report marks each default, so it matters whether a setting was given.
        return [*value, value.model_fields_set]
    if is_dataclass(value):
        return _fields(value)
    if isinstance(value, pd.DataFrame):
        return [(name, pa.array(column)) for name, column in value.items()]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Set):
        return sorted(map(digest, value))
    if isinstance(value, np.ndarray):
        return [value.shape, *value.flat]
    if isinstance(value, list | tuple):
        return list(value)
    raise TypeError(f"a {type(value).__name__} has no digest; use plain data")


def source_hash(*folders: Path) -> str:
    """Return the SHA-256 of all files in these folders, also of data that a product may read."""
    hashed = hashlib.sha256()
    for folder in folders:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and "__pycache__" not in path.relative_to(folder).parts:
                hashed.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return hashed.hexdigest()


def package_hash(module: str) -> str:
    """Return the SHA-256 of the source of the whole package that a module belongs to."""
    file = Path(inspect.getfile(import_module(module)))
    if depth := module.count(".") + (file.name == "__init__.py"):
        return source_hash(file.parents[depth - 1])
    return hashlib.sha256(file.read_bytes()).hexdigest()
