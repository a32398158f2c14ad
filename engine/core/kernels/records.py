"""Keeps the fields of one row of a record array in registers."""

from typing import Any, TypeVar

from numba.core import cgutils
from numba.extending import intrinsic, overload

Record = TypeVar("Record")


def local(record: Record) -> Record:
    """Return the record. In a kernel it is a copy on the stack, which no other store can change."""
    return record


def _copy_to_stack(_typing: Any, record: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        copy = cgutils.alloca_once(builder, context.get_data_type(record))
        cgutils.raw_memcpy(builder, copy, arguments[0], cgutils.intp_t(record.size), 1)
        return copy

    return record(record), build


_on_stack = intrinsic(_copy_to_stack)
overload(local, inline="always")(lambda record: lambda record: _on_stack(record))
