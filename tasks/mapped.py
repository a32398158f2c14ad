"""Arrays in files that are mapped into memory, where they take room only while they are used.

Another process that sees the same disk can be sent their places, and not their content.
"""

import io
import json
import mmap
from collections.abc import Mapping
from pathlib import Path
from threading import Lock
from typing import Any
from weakref import WeakSet

import cloudpickle
import numpy as np
import pandas as pd
import pyarrow as pa

from ..engine.products.policies import Policies

_SMALLEST_MAPPED = 1 << 20  # bytes. Each mapping keeps its file open, and open files are limited
_STORED_AS = b"stored_as"
_MAPPED: "WeakSet[MappedFile]" = WeakSet()
# NumPy reads a file's header with Python's parser, which in 3.11 can fail in two threads at once.
_LOCK = Lock()


class MappedFile(mmap.mmap):
    """Its arrays count as writable, as the kernels want them. Nothing may write to them."""

    path: Path
    address: int

    def __reduce__(self) -> tuple[Any, ...]:
        return _map, (self.path,)


def _map(path: Path) -> MappedFile:
    with path.open("rb") as file:
        mapped = MappedFile(file.fileno(), 0, access=mmap.ACCESS_COPY)
    mapped.path, mapped.address = path.absolute(), pa.py_buffer(mapped).address
    with _LOCK:
        _MAPPED.add(mapped)
    return mapped


def _content(path: Path) -> MappedFile | bytearray:
    is_small = path.stat().st_size < _SMALLEST_MAPPED
    return bytearray(path.read_bytes()) if is_small else _map(path)


def _mapped_files() -> list[MappedFile]:
    with _LOCK:
        return list(_MAPPED)


def release_pages() -> None:
    """Give back the memory of all mapped files. What is used again is mapped in again."""
    for mapped in _mapped_files() if hasattr(mmap, "MADV_DONTNEED") else ():
        mapped.madvise(mmap.MADV_DONTNEED)


def read_array(path: Path) -> np.ndarray:
    """Return the array of a .npy file."""
    with _LOCK:
        stored = np.load(path, mmap_mode="r")
    return np.ndarray(stored.shape, stored.dtype, _content(path), stored.offset, stored.strides)


def write_columns(path: Path, columns: Mapping[str, np.ndarray | pa.Array]) -> None:
    """Write an Arrow file. All columns of zeros are stored as one."""
    zeros = [
        name
        for name, each in columns.items()
        if isinstance(each, np.ndarray) and each.dtype == float and not each.view(np.int64).any()
    ]
    stored_as = {name: zeros[0] if name in zeros else name for name in columns}
    batch = pa.record_batch(
        {name: columns[name] for name in stored_as.values()},
        metadata={_STORED_AS: json.dumps(stored_as)},
    )
    with pa.ipc.new_file(str(path), batch.schema) as file:
        file.write_batch(batch)


def read_columns(path: Path) -> dict[str, np.ndarray | pa.Array]:
    """Return what `write_columns` stored: numbers and flags for NumPy, and text for Arrow."""
    whole = pa.py_buffer(content := _content(path))
    batch = pa.ipc.open_file(whole).get_batch(0)

    def read(column: pa.Array) -> np.ndarray | pa.Array:
        if not pa.types.is_primitive(column.type):
            return column
        values = column.to_numpy(zero_copy_only=False)
        if values.flags.writeable or not len(values):
            return values
        return np.frombuffer(content, values.dtype, len(values), values.ctypes.data - whole.address)

    stored_as = json.loads(batch.schema.metadata[_STORED_AS])
    return {name: read(batch[stored]) for name, stored in stored_as.items()}


class _ByPlace(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._files = _mapped_files()

    def reducer_override(self, value: object) -> Any:
        # These two would pickle a copy of their text, which has no place in any file.
        if isinstance(value, Policies) and self._is_mapped(value.ids):
            return Policies, (value.ids, value.rows, value.columns)
        if isinstance(value, pd.arrays.ArrowStringArray):
            text = pa.array(value)
            if isinstance(text, pa.Array) and self._is_mapped(text):
                return pd.array, (text, value.dtype)
        if isinstance(value, np.ndarray | pa.Buffer):
            address = value.ctypes.data if isinstance(value, np.ndarray) else value.address
            if (mapped := self._file_at(address)) is not None:
                start = address - mapped.address
                if isinstance(value, np.ndarray):
                    return np.ndarray, (value.shape, value.dtype, mapped, start, value.strides)
                return _buffer_in, (mapped, start, value.size)
        return super().reducer_override(value)

    def _is_mapped(self, text: pa.Array) -> bool:
        return self._file_at(text.buffers()[-1].address) is not None

    def _file_at(self, address: int) -> MappedFile | None:
        return next((each for each in self._files if 0 <= address - each.address < len(each)), None)


def _buffer_in(mapped: MappedFile, start: int, size: int) -> pa.Buffer:
    return pa.py_buffer(mapped).slice(start, size)


def pickled_by_place(value: object) -> bytes:
    """Return a pickle in which each mapped array is only its file and its place there."""
    _ByPlace(file := io.BytesIO()).dump(value)
    return file.getvalue()
