"""Reads an assumption table: a column of values, and any number of keys."""

import math
import re
from dataclasses import replace

import numpy as np

from ..basis.assumptions import AGE, POLICY_YEAR, TIME_KEYS, AssumptionTable, Key, TableRequest
from ..core.arrays import Floats, Ints
from ..core.schema import LARGEST_AMOUNT, Column, Kind
from . import limits
from .checked_table import CheckedTable
from .choices import positions_of
from .columns import check_table
from .files import InputFile
from .headings import plain_name
from .plausibility import flag_rows, slips
from .tables import read_table

_NUMBER = r"\d{1,15}(?:[.,]\d{1,15})?"
_BAND = re.compile(rf"(-?{_NUMBER})(?: ?(?:-|–|to) ?({_NUMBER})| ?(\+))?")
_AMBIGUOUS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?!\d)")
# Columns of a policy file that look like keys of time, with the key that does move on.
_STAND_STILL = {"duration_months": POLICY_YEAR.name, "age_months": AGE.name}


def read_assumption(file: InputFile, request: TableRequest) -> AssumptionTable:
    value = request.value
    known = {plain_name(column.name): column for column in request.known} | TIME_KEYS
    layout = file.layout
    mapped = [*layout.columns, *layout.constants, *layout.computed, *layout.values]
    names = [value.name, *TIME_KEYS, *request.other_values, *known, *mapped]
    raw = read_table(file, list(dict.fromkeys(names)), dict.fromkeys(("rate", "value"), value.name))
    others = {value.name, *request.other_values, *raw.filters}
    keys = [name for name in raw.cells if name not in others]
    if len(raw.rows) > limits.ASSUMPTION_ROWS or len(keys) > limits.ASSUMPTION_KEYS:
        raise file.refuse(
            f"has {len(raw.rows):,} rows and {len(keys)} keys, where an assumption table may have "
            f"{limits.ASSUMPTION_ROWS:,} and {limits.ASSUMPTION_KEYS}"
        )
    for name in (each for each in keys if each in _STAND_STILL):
        cause = "would keep each policy at today's value to its end; key the table by "
        raise file.refuse(cause + _STAND_STILL[name], column=name)
    if repeated := [name for name in raw.cells if raw.is_repeated(name)]:
        raise file.refuse("the header has this column twice", column=repeated[0])
    own = {name: cells for name, cells in raw.cells.items() if name not in request.other_values}
    texts = [Column(name, Kind.TEXT, "A key") for name in keys]
    table = check_table(replace(raw, cells=own), [value, *texts])
    table.raise_if_faulty()
    axes = [_axis(table, name, known.get(name)) for name in keys]
    table.raise_if_faulty()
    values = _grid(table, table[value.name], axes)
    _flag_slips(table, value.name, axes)
    if POLICY_YEAR.name in keys:
        values = _last_year_goes_on(values, keys.index(POLICY_YEAR.name))
    return AssumptionTable(file.key or file.name, [key for key, _ in axes], values)


def _band(word: str) -> tuple[float, float] | None:
    """Return the least and the greatest number that `5`, `5-9` or `5+` stands for."""
    found = _BAND.fullmatch(word)
    if not found or _AMBIGUOUS.search(word):
        return None
    low, high = (float((each or found[1]).replace(",", ".")) for each in found.groups()[:2])
    return (low, math.inf if found[3] else high) if low <= high else None


def _axis(table: CheckedTable, name: str, column: Column | None) -> tuple[Key, Ints]:
    """Return a key, and for each row the first of its bands and the one after its last."""
    words: list[str] = table.texts[name].to_pylist()
    bands = [_band(word) for word in words]
    meaning = f"A key of {table.raw.file.name}, unless its layout lists it under ignore"
    if column is None and all(bands):
        column = Column(name, Kind.NUMBER, meaning, low=-LARGEST_AMOUNT)
    elif column is None:
        column = Column(name, Kind.CHOICE, meaning, listed_in=table.raw.file.name)
    if column.kind is Kind.CHOICE:
        column, low = _coded(table, column, words)
        above = low + 1
    else:
        cause = "is no number, band such as 30-39, or open band such as 60+"
        cause += "; write numbers without a thousands separator"
        broken = np.array([band is None for band in bands])
        table.flag(broken, name, lambda i: f"'{words[i][:60]}' {cause}")
        low, high = np.array([band or (column.low, column.low) for band in bands]).T
        table.flag(low < column.low, name, f"is below the lowest value allowed, {column.low:g}")
        above = np.floor(high) + 1 if column.kind is Kind.WHOLE else np.nextafter(high, np.inf)
    key = Key(column, np.unique(np.append(low, above[np.isfinite(above)])))
    return key, np.column_stack([key.band(low), key.band(above) + np.isinf(above)])


def _coded(table: CheckedTable, column: Column, words: list[str]) -> tuple[Column, Floats]:
    """Return the column, with any code that only this table has, and each row's position in it."""
    choices, positions = list(column.choices), {}
    for word in dict.fromkeys(words):
        (position,) = positions_of([word], choices)
        if position < 0 and column.listed_in:
            if len(choices) == limits.ASSUMPTION_CODES:
                cause = f"has more than the {limits.ASSUMPTION_CODES:,} codes that a key may have"
                raise table.raw.file.refuse(cause, column=column.name)
            position = len(choices)
            choices.append(word)
        positions[word] = position
    codes = np.array([positions[word] for word in words], dtype=float)
    table.flag(
        codes < 0, column.name, lambda i: f"'{words[i][:60]}' is none of {', '.join(choices)}"
    )
    return replace(column, choices=tuple(choices)), codes


def _grid(table: CheckedTable, values: Floats, axes: list[tuple[Key, Ints]]) -> Floats:
    shape, rows = [len(key.edges) + 1 for key, _ in axes], table.raw.rows
    if (cells := math.prod(shape)) > limits.ASSUMPTION_CELLS:
        raise table.raw.file.refuse(
            f"its keys make {cells:,} combinations, where they may make {limits.ASSUMPTION_CELLS:,}"
        )
    owner = np.full(shape, -1)
    for row in range(len(values)):
        place = tuple(slice(*spans[row]) for _, spans in axes)
        if (earlier := owner[place].max()) >= 0:
            keys = ", ".join(key.column.name for key, _ in axes) or "there are none"
            cause = f"its keys ({keys}) overlap with those of row {rows[earlier]}"
            raise table.raw.file.refuse(cause, row=int(rows[row]))
        owner[place] = row
    return np.asarray(np.append(values, np.nan)[owner])


def _flag_slips(table: CheckedTable, name: str, axes: list[tuple[Key, Ints]]) -> None:
    """Note the rows that stand out from those before and after them in time."""
    values, far = table[name], np.zeros(len(table.valid), dtype=bool)
    for time, spans in axes:
        if time.column.name in TIME_KEYS:
            others = np.array([0 * spans[:, 0], *(s[:, 0] for key, s in axes if key is not time)])
            order = np.lexsort((spans[:, 0], *others))
            starts = np.flatnonzero(np.diff(others[:, order]).any(axis=0)) + 1
            for series in np.split(order, starts):
                far[series] |= slips(name, values[series])
    subject = f"a rate under {name} is far from its neighbours"
    flag_rows(table.raw.file, subject, table.raw.rows, far, lambda i: f"{values[i]:g}")


def _last_year_goes_on(values: Floats, axis: int) -> Floats:
    """Return the values, each series of policy years continued from its last. Gaps stay."""
    series = np.moveaxis(values, axis, -1)
    years = np.arange(series.shape[-1])
    last = np.where(np.isnan(series), 0, years).max(axis=-1, keepdims=True)
    return np.moveaxis(np.take_along_axis(series, np.minimum(years, last), axis=-1), -1, axis)
