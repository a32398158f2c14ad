"""Numbers as people write them: 1234.5, 1,234.5, 1.234,50 or 3.5%."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lidstone.engine.arrays import Bools, Floats

_SPACES = "\u00a0\u202f '\u2019"
_OTHER = {".": ",", ",": "."}
_AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def _pattern(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER[mark]}{_SPACES}]\d{{3}})+"
    return rf"^[-+]?((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def _matches(cells: pa.Array, pattern: str) -> Bools:
    found = pc.match_substring_regex(cells, pattern).fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def _bare(cells: pa.Array) -> pa.Array:
    return pc.utf8_rtrim(pc.replace_substring(cells, "−", "-"), "% \u00a0\u202f")


def plain_floats(cells: pa.Array) -> Floats | None:
    """The quick way, for typed columns and for text such as 1234.5. Empty cells become NaN."""
    kinds = (pa.types.is_string, pa.types.is_integer, pa.types.is_floating, pa.types.is_null)
    if pa.types.is_decimal(cells.type):
        cells = cells.cast(pa.string())
    if not any(is_kind(cells.type) for is_kind in kinds):
        return np.full(len(cells), np.nan)
    try:
        floats = cells.cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        return None
    return np.asarray(floats.to_numpy(zero_copy_only=False, writable=True))


def decimal_mark(columns: Sequence[pa.Array]) -> str | None:
    """The mark that most cells prove, or None where every cell would fit either."""
    votes = {".": 0, ",": 0}
    for cells in map(_bare, columns):
        point, comma = _matches(cells, _pattern(".")), _matches(cells, _pattern(","))
        votes["."] += int((point & ~comma).sum())
        votes[","] += int((comma & ~point).sum())
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def ambiguous(cells: pa.Array) -> Bools:
    """Cells such as 1.234, which is 1234 to some and a little over one to others."""
    return _matches(_bare(cells), _AMBIGUOUS)


def written_floats(cells: pa.Array, mark: str, *, percent: bool) -> Floats:
    """NaN where a cell is no number with this decimal mark."""
    in_percent = _matches(cells, "%$")
    bare = _bare(cells)
    valid = _matches(bare, _pattern(mark)) & (percent | ~in_percent)
    digits = pc.replace_substring_regex(bare, f"[{_OTHER[mark]}{_SPACES}]|^[+]", "")
    digits = pc.if_else(valid, pc.replace_substring(digits, mark, "."), None)
    values: Floats = digits.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(in_percent, values / 100, values)
