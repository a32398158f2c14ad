"""Checked policy rows, as one array per column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..core.arrays import Bools, Ints
from ..core.values import Value

# Fixed, so that sums are formed in the same order whatever the number of threads.
CHUNK_ROWS = 10_000


@dataclass(frozen=True, eq=False)
class Policies(Value):
    """Sorted by id, unless the product wants another order.

    `policies["count"]` is a column; `rows` are the lines of the file.
    """

    ids: pa.Array
    rows: Ints
    columns: Mapping[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    def __reduce__(self) -> tuple[Any, ...]:
        """For a cluster. Arrow would send the ids of the whole portfolio with each chunk."""
        return Policies, (pa.concat_arrays([self.ids]), self.rows, self.columns)

    def take(self, which: slice | Ints | Bools) -> "Policies":
        if isinstance(which, slice):
            ids = self.ids[which]
        else:
            # By place: a mask would be searched again for every column.
            which = np.flatnonzero(which) if which.dtype == bool else which
            ids = self.ids.take(which)
        columns = {name: values[which] for name, values in self.columns.items()}
        return Policies(ids, self.rows[which], columns)

    def with_columns(self, **columns: NDArray[Any]) -> "Policies":
        return Policies(self.ids, self.rows, {**self.columns, **columns})

    def chunks(self) -> list["Policies"]:
        """Return the chunks as views, which copy nothing."""
        starts = range(0, len(self), CHUNK_ROWS)
        return [self.take(slice(start, start + CHUNK_ROWS)) for start in starts]
