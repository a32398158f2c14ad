"""Checks a table's cells against its declared columns, and turns them into arrays."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lidstone.engine.arrays import Bools, Floats, Ints
from lidstone.engine.faults import Fault, InputError
from lidstone.engine.inputs import numbers
from lidstone.engine.inputs.scope import not_covered
from lidstone.engine.inputs.tables import RawTable, plain_name
from lidstone.engine.schema import Column, Kind, Unit

_SPELLINGS = {
    "male": "m",
    "female": "f",
    **dict.fromkeys(("y", "j", "1", "true"), "yes"),
    **dict.fromkeys(("n", "0", "false"), "no"),
}


@dataclass(eq=False)
class CheckedTable:
    """Rows that are not `valid` have a fault and hold placeholders."""

    raw: RawTable
    valid: Bools
    ids: pa.Array | None = None
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    texts: dict[str, pa.Array] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    defaulted: list[Column] = field(default_factory=list)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.values[column]

    def flag(self, broken: Bools, column: str, cause: Callable[[int], str]) -> None:
        for i in np.flatnonzero(broken).tolist():
            policy = None if self.ids is None else self.ids[i].as_py()
            row = int(self.raw.rows[i])
            self.faults.append(Fault(self.raw.file.name, cause(i), row, policy, column))
        self.valid &= ~broken

    def flag_repeats(self, keys: Ints | Floats, column: str, what: str) -> None:
        """Among the valid rows, refuse each that has the key of an earlier one."""
        among = np.flatnonzero(self.valid)
        _, first, group = np.unique(keys[among], return_index=True, return_inverse=True)
        earlier = np.arange(len(keys))
        earlier[among] = among[first[group]]
        repeated = earlier != np.arange(len(keys))
        self.flag(repeated, column, lambda i: f"repeats {what} of row {self.raw.rows[earlier[i]]}")

    def raise_if_faulty(self) -> None:
        if self.faults:
            raise InputError(*self.faults)


def check_table(
    raw: RawTable, columns: Sequence[Column], id_column: str | None = None
) -> CheckedTable:
    table = CheckedTable(raw, np.ones(len(raw.rows), dtype=bool), faults=list(raw.faults))
    if id_column:
        columns = (Column(id_column, Kind.TEXT, "Identifier"), *columns)
    unused = [name for name in raw.cells if name not in {plain_name(c.name) for c in columns}]
    present = {c: raw.cells[plain_name(c.name)] for c in columns if plain_name(c.name) in raw.cells}
    numeric = {c: cells for c, cells in present.items() if c.kind in (Kind.WHOLE, Kind.NUMBER)}
    floats, mark = _floats(raw, numeric)

    for column in columns:
        if column not in present:
            _absent(table, column, unused)
            continue
        cells = present[column]
        if column in numeric:
            _number(table, column, cells, floats[column], mark)
        else:
            _text(table, column, cells, is_id=column.name == id_column)
        if column.blank is None and cells.null_count:
            empty = cells.is_null().to_numpy(zero_copy_only=False)
            table.flag(empty, column.name, lambda _: "is empty")
    if mark == ",":
        raw.file.reading += ", decimal commas"
    if unused:
        raw.file.reading += f"; columns not used: {', '.join(unused)}"
    return table


def _floats(
    raw: RawTable, columns: dict[Column, pa.Array]
) -> tuple[dict[Column, Floats], str | None]:
    """Every numeric column, read with the file's one decimal mark; None if that is in doubt."""
    plain = {column: numbers.plain_floats(cells) for column, cells in columns.items()}
    ready = {column: values for column, values in plain.items() if values is not None}
    if len(ready) == len(columns) and raw.delimiter in (",", None):
        return ready, "."
    texts = {c: cells for c, cells in columns.items() if pa.types.is_string(cells.type)}
    mark = numbers.decimal_mark(list(texts.values())) or ("." if raw.delimiter == "," else None)
    for column, cells in texts.items():
        ready[column] = numbers.written_floats(cells, mark or ".", percent=column.unit is Unit.RATE)
    return ready, mark


def _absent(table: CheckedTable, column: Column, unused: list[str]) -> None:
    similar = get_close_matches(plain_name(column.name), unused, n=1, cutoff=0.7)
    similar += [name for name in unused if plain_name(column.name) in name.split("_")]
    size = len(table.valid)
    if column.default is None or similar:
        hint = f"; is '{similar[0]}' meant?" if similar else ""
        cause = f"is missing ({column.meaning}){hint}"
        table.faults.append(Fault(table.raw.file.name, cause, column=column.name))
        table.valid[:] = False
        return
    table.defaulted.append(column)
    default = column.default
    if column.kind is Kind.TEXT:
        table.texts[column.name] = pa.array([default] * size, pa.string())
        return
    value = column.choices.index(default) if isinstance(default, str) else default
    table.values[column.name] = np.full(size, value, float if column.kind is Kind.NUMBER else int)


def _number(
    table: CheckedTable, column: Column, cells: pa.Array, values: Floats, mark: str | None
) -> None:
    def flag(broken: Bools, cause: str) -> None:
        table.flag(broken, column.name, lambda i: f"'{str(cells[i].as_py())[:60]}' {cause}")

    unsure = np.zeros(len(values), dtype=bool)
    if mark is None and pa.types.is_string(cells.type):
        unsure = numbers.ambiguous(cells)
        flag(unsure, "may have a decimal mark or a thousands separator; add a decimal place")
    empty = cells.is_null().to_numpy(zero_copy_only=False)
    finite = np.isfinite(values)
    comma = " in a file with decimal commas" if mark == "," else ""
    flag(~finite & ~empty & ~unsure, f"is not a number{comma}")
    values = np.where(finite & ~unsure, values, column.low)
    decimals = " (rates are decimals: 3% is 0.03)" if column.unit is Unit.RATE else ""
    flag(values < column.low, f"is below the lowest value allowed, {column.low:g}{decimals}")
    flag(values > column.high, f"is above the highest value allowed, {column.high:g}{decimals}")
    values = np.clip(values, column.low, column.high)
    if column.blank is not None:
        values[empty] = column.blank
    if column.kind is Kind.WHOLE:
        flag(values != np.rint(values), "is not a whole number")
    table.values[column.name] = values.astype(np.int64) if column.kind is Kind.WHOLE else values


def _text(table: CheckedTable, column: Column, cells: pa.Array, *, is_id: bool) -> None:
    try:
        text = cells.cast(pa.string())
    except pa.ArrowException:
        raise table.raw.file.refuse(f"holds {cells.type}, not text", column=column.name) from None
    if is_id:
        table.ids = text
    if column.kind is Kind.TEXT:
        table.texts[column.name] = text if column.blank is None else text.fill_null("")
        return
    exact = {choice: position for position, choice in enumerate(column.choices)}
    folded = {choice.casefold(): position for choice, position in exact.items()}
    encoded = text.dictionary_encode()

    def position_of(word: str) -> int:
        # A spreadsheet writes a step of 3 as 3.0 where the column has empty cells.
        whole = re.sub(r"(?<=\d)[.,]0+$", "", word).casefold()
        readings = (word.casefold(), whole, _SPELLINGS.get(whole, ""))
        return exact.get(word, next((folded[each] for each in readings if each in folded), -1))

    known = [position_of(word) for word in encoded.dictionary.to_pylist()]
    indices = pc.fill_null(encoded.indices, len(known)).to_numpy()
    codes = np.array([*known, column.blank or 0], dtype=np.int64)[indices]

    def cause(i: int) -> str:
        word = text[i].as_py()[:60]
        return not_covered(word) or f"'{word}' is none of {', '.join(column.choices)}"

    table.flag(codes < 0, column.name, cause)
    table.values[column.name] = np.maximum(codes, 0)
