"""Policies that share all their assumptions share one row of a kernel's tables."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Ints
from ..core.faults import SettingError

Columns = Mapping[str, NDArray[Any]]
Keys = Sequence[NDArray[Any]]

# A profile's rates of death, for 120 years on eight bases, take 15 kB.
MOST_PROFILES = 50_000
_LARGEST_DIRECTORY = 2**20


class Profiles:
    """Numbers the combinations of keys among some policies. `typical` has one policy of each.

    `keys` gives, for any of those policies, the arrays that decide their assumptions.
    """

    def __init__(self, keys: Callable[[Columns], Keys], columns: Columns) -> None:
        self._keys, found = keys, keys(columns)
        self._levels = [_levels(each) for each in found]
        codes = self._codes(found, len(columns["count"]))
        if (size := np.prod([float(len(each)) for each in self._levels])) <= _LARGEST_DIRECTORY:
            # A directory of all combinations spares the sorting of a million policies.
            rows = np.full(int(size), -1)
            rows[codes] = np.arange(len(codes))
            self._present = np.flatnonzero(rows >= 0)
            self._directory: Ints | None = np.cumsum(rows >= 0) - 1
            rows = rows[self._present]
        else:
            self._present, rows = np.unique(codes, return_index=True)
            self._directory = None
        if len(rows) > MOST_PROFILES:
            raise SettingError(
                "policies",
                f"has {len(rows):,} combinations of the ages, ratings and keys that decide its "
                f"assumptions, where a portfolio may have {MOST_PROFILES:,}; round the ratings, or "
                "split the portfolio",
            )
        self.typical: Columns = {name: values[rows] for name, values in columns.items()}

    def __len__(self) -> int:
        return len(self._present)

    def of(self, columns: Columns) -> Ints:
        """Return each policy's profile."""
        codes = self._codes(self._keys(columns), len(columns["count"]))
        if self._directory is None:
            return np.searchsorted(self._present, codes)
        return self._directory[codes]

    def _codes(self, keys: Keys, rows: int) -> Ints:
        codes = np.zeros(rows, dtype=np.int64)
        for values, levels in zip(keys, self._levels, strict=True):
            codes *= len(levels)
            is_range = isinstance(levels, range)
            codes += values - levels[0] if is_range else np.searchsorted(levels, values)
        return codes


def _levels(values: NDArray[Any]) -> range | NDArray[Any]:
    return range(values.min(), values.max() + 1) if values.dtype.kind == "i" else np.unique(values)
