"""Accounts for the columns of a table that nothing reads."""

import json
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pyarrow as pa

from ..core.currencies import currency_codes
from ..core.schema import Column, Kind, Unit
from . import numbers
from .cells import sample
from .choices import positions_of
from .headings import plain_name
from .raw_table import RawTable

# A few faulty cells must not hide what a column is.
_FITTING_SHARE = 0.8
# More findings than this about the same cells would bury the others.
_MOST_APART = 4


def similar_headings(column: Column, unused: Sequence[str], cutoff: float) -> list[str]:
    """Returns the unused columns whose names are close to the column's, or contain it."""
    name = plain_name(column.name)
    containing = [each for each in unused if f"_{name}_" in f"_{each}_"]
    return list(dict.fromkeys([*get_close_matches(name, unused, cutoff=cutoff), *containing]))


def mapping_advice(raw: RawTable, column: Column, unused: str) -> str:
    """Returns the setting that would read an unused column as this one."""
    key = column.name if column.name.isidentifier() else _quoted(column.name)
    return raw.file.setting(f"columns.{key} = {_quoted(raw.heading(unused))}")


def report_candidates(raw: RawTable, absent: Sequence[Column], unused: Sequence[str]) -> None:
    """Adds a finding for each absent optional column that an unused one could be.

    If the same cells suggest many columns, and no heading does, those share one finding.
    """
    filled = [name for name in unused if raw.cells[name].null_count < len(raw.rows)]
    alike: dict[tuple[tuple[str, ...], str], list[Column]] = {}
    # A finding is headed by the count if it can be, whose absence changes every figure.
    for column in sorted(absent, key=lambda each: each.name != "count"):
        named = similar_headings(column, filled, cutoff=0.8)
        ordered = [*named, *(name for name in filled if name not in named)]
        if found := tuple(n for n in ordered if _could_be(raw, n, column, is_named=n in named)):
            alike.setdefault((found, column.name if found[0] in named else ""), []).append(column)
    groups = [
        (found, group)
        for (found, _), columns in alike.items()
        for group in ([columns] if len(columns) > _MOST_APART else [[c] for c in columns])
    ]
    for found, (column, *others) in groups:
        headings = [raw.heading(name) for name in found]
        ignored = ", ".join(map(_quoted, [*raw.file.layout.ignore, *headings]))
        also = f"The cells would also fit {', '.join(c.name for c in others)}. " if others else ""
        raw.file.flag(
            f"{column.name} may be under another heading",
            f"The close is valued without {column.name} ({column.meaning}), and does not use "
            f"{', '.join(headings)}. If that is it, {mapping_advice(raw, column, found[0])}. "
            f"{also}If not, set ignore = [{ignored}] there.",
        )


def report_currencies(raw: RawTable, unused: Sequence[str]) -> None:
    """Adds a finding if a table whose amounts have no currency names foreign ones."""
    for name in unused:
        if _holds_foreign_currencies(raw, name):
            ignored = ", ".join(map(_quoted, [*raw.file.layout.ignore, raw.heading(name)]))
            raw.file.flag(
                f"{raw.heading(name)} may hold currencies",
                f"Every amount in this file counts as in {raw.file.currency}. If that is right, "
                f"{raw.file.setting(f'ignore = [{ignored}]')}.",
            )


def _could_be(raw: RawTable, name: str, column: Column, *, is_named: bool) -> bool:
    """Returns whether an unused column could be this one. Its cells decide where they can."""
    cells = raw.cells[name]
    if pa.types.is_nested(cells.type) or pa.types.is_binary(cells.type):
        return False
    if column.unit is Unit.CURRENCY:
        return is_named or _holds_foreign_currencies(raw, name)
    if column.kind is Kind.TEXT:
        return is_named
    if column.kind is Kind.CHOICE:
        return is_named or _holds_choices(raw, name, column)
    # NaN stands in for a column that only some rows need, and each of those is refused without it.
    if isinstance(column.default, float) and np.isnan(column.default) and not is_named:
        return False
    return _holds_numbers(raw, name, column)


def _holds_foreign_currencies(raw: RawTable, name: str) -> bool:
    cells, codes = raw.cells[name], currency_codes()
    if not pa.types.is_string(cells.type) or cells.null_count == len(cells):
        return False
    if np.mean([word.upper() in codes for word in sample(cells).to_pylist()]) < _FITTING_SHARE:
        return False
    words = {word.upper() for word in cells.unique().drop_null().to_pylist()}
    return bool(words & codes - {raw.file.currency})


def _holds_choices(raw: RawTable, name: str, column: Column) -> bool:
    """Returns whether the cells are the column's choices, and not all its default.

    As with NaN, a default that is none of the choices changes no figure in silence.
    """
    default = column.default
    place = column.choices.index(default) if isinstance(default, str) else default
    if place is not None and not 0 <= place < len(column.choices):
        return False

    def places(cells: pa.Array) -> list[int]:
        return positions_of(raw.as_text(cells, name).to_pylist(), column.choices)

    if np.mean(np.array(places(sample(raw.cells[name]))) >= 0) < _FITTING_SHARE:
        return False
    return bool(set(places(raw.cells[name].unique().drop_null())) - {place, -1})


def _holds_numbers(raw: RawTable, name: str, column: Column) -> bool:
    def values(cells: pa.Array) -> np.ndarray:
        mark = raw.file.layout.decimal
        return numbers.read_floats({column: cells}, mark, raw.default_mark)[0][column]

    some = values(sample(raw.cells[name]))
    fits = (column.low <= some) & (some <= column.high)
    if column.kind is Kind.WHOLE:
        fits &= some == np.floor(some)
    if fits.mean() < _FITTING_SHARE:
        return False
    changes = (some != column.default).any()
    return bool(changes or (values(raw.cells[name].drop_null()) != column.default).any())


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
