"""Numbers as people write them: 1234.5, 1,234.5, 1.234,50 or 3.5%."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools, Floats
from ..core.kernels.threads import map_in_order
from ..core.schema import Column, Unit
from .cells import distinct, matches, may_have, sample
from .tenors import tenors_as_years

_SPACES = "\u00a0\u202f '\u2019"
_OTHER = {".": ",", ",": "."}
_POINTED = re.compile(r"(-?\d+)\.(\d+)(?:e([-+]\d{1,3}))?")
_AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def _pattern(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER[mark]}{_SPACES}]\d{{3}})+"
    return rf"^[-+]?((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def _bare(cells: pa.Array) -> pa.Array:
    """Returns the cells without % or ‰, and with the accountant's (12) and 12- as -12."""
    cells = pc.replace_substring_regex(cells, r"^\((\d.*)\)$|^(\d.*)-$", r"-\1\2")
    return pc.utf8_rtrim(pc.replace_substring(cells, "−", "-"), "%‰ \u00a0\u202f")


def read_floats(
    columns: Mapping[Column, pa.Array], stated: str | None, usual: str | None
) -> tuple[dict[Column, Floats], str | None]:
    """Returns the values, with NaN where a cell is no number; and the decimal mark, if known."""
    columns = {c: tenors_as_years(cells) if c.tenor else cells for c, cells in columns.items()}
    plain = dict(zip(columns, map_in_order(_plain_floats, columns.values()), strict=True))
    ready = {column: values for column, values in plain.items() if values is not None}
    if len(ready) == len(columns) and (stated or usual) == ".":
        return ready, "."
    texts = {c: cells for c, cells in columns.items() if pa.types.is_string(cells.type)}
    mark = stated or decimal_mark(list(texts.values())) or usual

    def read(column: Column) -> Floats:
        if column in ready and (mark != "," or not may_have(texts[column], ".")):
            return ready[column]
        return written_floats(texts[column], mark or ".", percent=column.unit is Unit.RATE)

    return ready | dict(zip(texts, map_in_order(read, texts), strict=True)), mark


def with_exponents(cells: pa.Array, words: Collection[str]) -> pa.Array:
    """Returns the cells with these words, whose mark is a point, in the form 15e-1.

    That form suits any file, and proves no decimal mark.
    """
    plain = {
        word: f"{found[1]}{found[2]}e{int(found[3] or 0) - len(found[2])}"
        for word in (words if pa.types.is_string(cells.type) else ())
        if (found := _POINTED.fullmatch(word))
    }
    if not plain:
        return cells
    places = pc.index_in(cells, pa.array(plain.keys(), pa.string()))
    return pc.coalesce(pa.array(plain.values(), pa.string()).take(places), cells)


def _plain_floats(cells: pa.Array) -> Floats | None:
    """Returns the values of a typed column, or of text such as 1234.5; else None. Empty is NaN."""
    kinds = (pa.types.is_string, pa.types.is_integer, pa.types.is_floating, pa.types.is_null)
    if pa.types.is_decimal(cells.type) or cells.type == pa.float32():
        cells = cells.cast(pa.string())  # so that a single-precision 0.03 stays 0.03
    if not any(is_kind(cells.type) for is_kind in kinds):
        return np.full(len(cells), np.nan)
    try:
        # A cast goes on to the end, and each failure is dear; so try a few cells first.
        sample(cells).cast(pa.float64(), safe=False)
        floats = cells.cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        return None
    return np.asarray(floats.to_numpy(zero_copy_only=False))


def decimal_mark(columns: Sequence[pa.Array]) -> str | None:
    """Returns the decimal mark that most cells prove, or None if every cell would fit either."""
    marked = [cells for cells in columns if may_have(cells, ".") or may_have(cells, ",")]
    for some in ([sample(cells) for cells in marked], marked):
        votes = {".": 0, ",": 0}
        for cells in map(_bare, some):
            point, comma = matches(cells, _pattern(".")), matches(cells, _pattern(","))
            votes["."] += int((point & ~comma).sum())
            votes[","] += int((comma & ~point).sum())
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
    return None


def ambiguous(cells: pa.Array) -> Bools:
    """Returns which cells are like 1.234, which is 1234 to some and a little over one to others."""
    if not (may_have(cells, ".") or may_have(cells, ",")):
        return np.zeros(len(cells), dtype=bool)
    return matches(_bare(cells), _AMBIGUOUS)


def written_floats(cells: pa.Array, mark: str, *, percent: bool) -> Floats:
    """Returns the values, with NaN where a cell is no number with this decimal mark."""
    if mark == "," and not may_have(cells, "."):
        pointed = _plain_floats(pc.replace_substring(cells, ",", "."))
        if pointed is not None:
            return pointed
    words, place = distinct(cells)
    divisor = np.where(matches(words, "%"), 100, np.where(matches(words, "‰"), 1_000, 1))
    bare = _bare(words)
    valid = matches(bare, _pattern(mark)) & (percent | (divisor == 1))
    digits = pc.if_else(valid, bare, None)
    digits = pc.replace_substring_regex(digits, f"[{_OTHER[mark]}{_SPACES}]|^[+]", "")
    values = (
        pc.replace_substring(digits, mark, ".").cast(pa.float64()).to_numpy(zero_copy_only=False)
    )
    return np.asarray(np.append(values / divisor, np.nan)[place])


def is_total(cell: str | float, total: float, rows: int, mark: str | None) -> bool:
    """Returns whether the cell is this total of so many rows, within rounding.

    The source may have summed before it rounded the rows, and rounded the sum after.
    """
    readings = (
        [written_floats(pa.array([cell]), each, percent=False)[0] for each in mark or ".,"]
        if isinstance(cell, str)
        else [cell]
    )
    return any(abs(each - total) <= 0.5 + 0.01 * np.sqrt(rows) for each in readings)
