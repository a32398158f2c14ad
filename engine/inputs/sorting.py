"""Sorts policies by id. On a shuffled file this is a third of the reading, so it is tuned."""

from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..core.arrays import Ints
from ..core.kernels.threads import map_in_order
from ..products.policies import Policies

_LONGEST_TUNED_ID = 24  # bytes; beyond that, Arrow's own functions are as fast


def id_order(ids: pa.Array) -> Ints | None:
    """Returns the order that sorts the ids as text, or None if they already ascend."""
    if not ids.null_count and all(
        pc.all(pc.less(some[:-1], some[1:]), min_count=0).as_py() for some in (ids[:1_000], ids)
    ):
        return None
    if (text := _as_bytes(ids)) is not None and (order := _numeric_order(text)) is not None:
        return order
    return np.asarray(pc.sort_indices(ids).to_numpy(), dtype=np.int64)


def reordered(policies: Policies, order: Ints) -> Policies:
    """Returns the policies in this order. Each column waits on memory, so they go side by side."""
    arrays = [policies.ids, policies.rows, *policies.columns.values()]
    ids, rows, *columns = map_in_order(partial(_taken, order), arrays)
    return Policies(ids, rows, dict(zip(policies.columns, columns, strict=True)))


def _as_bytes(ids: pa.Array) -> NDArray[np.uint8] | None:
    """Returns a view [id, byte], if the ids are short and of one length."""
    lengths = pc.min_max(pc.binary_length(ids))
    width = lengths["max"].as_py()
    if ids.null_count or width != lengths["min"].as_py() or width > _LONGEST_TUNED_ID:
        return None
    start = np.frombuffer(ids.buffers()[1], np.int32)[ids.offset]
    return np.frombuffer(ids.buffers()[2], np.uint8, width * len(ids), start).reshape(-1, width)


def _numeric_order(text: NDArray[np.uint8]) -> Ints | None:
    """Returns the order of ids that differ in so few places that each fits into one integer."""
    bits = len(text).bit_length()
    key, room = np.zeros(len(text), dtype=np.int64), 1 << bits
    for place in np.ascontiguousarray(text.T):
        lowest, span = place.min(), int(np.ptp(place)) + 1
        if (room := room * span) >= 2**63:
            return None
        if span > 1:
            key *= span
            key += place - lowest
    # With the position in the low bits, a plain sort does the work of a slower argsort.
    key <<= bits
    key |= np.arange(len(text))
    key.sort()
    return key & ((1 << bits) - 1)


def _taken(order: Ints, array: Any) -> Any:
    """Returns `array.take(order)`. Narrow arrays stay in the processor's cache while it jumps."""
    if isinstance(array, np.ndarray):
        if array.dtype != np.int64:
            return array.take(order)
        narrow = np.min_scalar_type(-max(-int(array.min()), int(array.max())) - 1)
        return array.astype(narrow).take(order).astype(np.int64)
    if (text := _as_bytes(array)) is None:
        return array.take(order)
    taken = text.view(f"V{text.shape[1]}").take(order).view(np.uint8)
    offsets = np.arange(0, text.size + 1, text.shape[1], dtype=np.int32)
    return pa.StringArray.from_buffers(len(text), pa.py_buffer(offsets), pa.py_buffer(taken))
