"""How a step's result is laid out in files: JSON, with a file for each array and table."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import BaseModel

from ..engine.core.values import Value, digest
from .cache import CacheEntry
from .mapped import read_array, read_columns, write_columns

_CONTENT = "content.json"
_ENGINE = "lidstone.engine."


def write_result(result: object, folder: Path) -> None:
    """Store any plain data of the engine: records, dataclasses, arrays, tables and containers."""
    numbers = count()

    def encode(value: object) -> object:
        if isinstance(value, np.ndarray):
            np.save(folder / (name := f"{next(numbers)}.npy"), value, allow_pickle=False)
            return ["array", name]
        if isinstance(value, pd.DataFrame):
            write_columns(folder / (name := f"{next(numbers)}.arrow"), _columns_of(value))
            return ["table", name]
        if isinstance(value, BaseModel):
            return ["record", _name_of(value), value.model_dump_json()]
        if isinstance(value, Enum):
            return ["instance", _name_of(value), value.value]
        if is_dataclass(value):
            return [
                "instance",
                _name_of(value),
                *(encode(getattr(value, f.name)) for f in fields(value)),
            ]
        if isinstance(value, Mapping):
            return ["mapping", *map(encode, value.items())]
        if isinstance(value, list | tuple):
            return ["list" if isinstance(value, list) else "tuple", *map(encode, value)]
        return value.item() if isinstance(value, np.generic) else value

    (folder / _CONTENT).write_text(json.dumps(encode(result)), encoding="utf-8")


def read_result(entry: CacheEntry) -> Any:
    """Return what was stored. Large arrays and tables are mapped, so all steps share them."""
    numbers = count()

    def decode(node: Any) -> Any:
        match node:
            case ["array", name]:
                return read_array(entry.folder / name)
            case ["table", name]:
                return _table_of(read_columns(entry.folder / name))
            case ["record", kind, text]:
                return _class_named(kind).model_validate_json(text)
            case ["instance", kind, *parts]:
                value = _class_named(kind)(*map(decode, parts))
                if isinstance(value, Value):
                    # The step's key stands for its result, which is so never hashed again.
                    vars(value)["digest"] = digest(entry.key, next(numbers))
                return value
            case [kind, *parts]:
                return {"mapping": dict, "list": list, "tuple": tuple}[kind](map(decode, parts))
        return node

    return decode(json.loads((entry.folder / _CONTENT).read_bytes()))


def _columns_of(table: pd.DataFrame) -> dict[str, np.ndarray | pa.Array]:
    """Numbers go through NumPy, since from pandas Arrow would turn each NaN into a gap."""

    def stored(column: pd.Series) -> np.ndarray | pa.Array:
        if column.dtype.kind in "biuf":
            return np.ascontiguousarray(column)
        text = pa.array(column)
        return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text

    return {str(name): stored(column) for name, column in table.items()}


def _table_of(columns: Mapping[str, np.ndarray | pa.Array]) -> pd.DataFrame:
    return pd.DataFrame(
        {n: c if isinstance(c, np.ndarray) else pd.array(c, "str") for n, c in columns.items()},
        copy=False,
    )


def _name_of(value: object) -> str:
    return f"{type(value).__module__.removeprefix(_ENGINE)}:{type(value).__name__}"


def _class_named(name: str) -> Any:
    """Only data of the engine is built, so that a file in the cache can run no other code."""
    module, _, own = name.partition(":")
    found = vars(import_module(_ENGINE + module))[own]
    if not (
        found.__module__.startswith(_ENGINE)
        and (is_dataclass(found) or issubclass(found, BaseModel | Enum))
    ):
        raise TypeError(f"{name} is no data of the engine")
    return found
