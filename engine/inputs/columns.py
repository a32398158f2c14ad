"""Checks a table's cells against its declared columns, and turns them into arrays."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools, Floats
from ..core.currencies import NOT_A_CURRENCY, currency_codes
from ..core.faults import AssetFault, Fault, suggest
from ..core.schema import Column, Kind, Unit
from . import limits, numbers
from .cells import FAILED, as_bools, distinct, failures, normalised
from .checked_table import CheckedTable
from .choices import positions_of
from .files import RowsRead
from .headings import plain_name
from .plausibility import flag_column, flag_swapped
from .raw_table import RawTable
from .scope import not_covered
from .unused_columns import mapping_advice, report_candidates, report_currencies, similar_headings


def check_table(
    raw: RawTable,
    columns: Sequence[Column],
    id_column: str | None = None,
    *,
    optional: Sequence[Column] = (),
    for_filing: Sequence[str] = (),
    ids: pa.Array | None = None,
) -> CheckedTable:
    """Returns the values of the declared columns, with the faults of their cells.

    An `optional` column is read if the table has it, and nothing stands in for it otherwise. The
    columns `for_filing` are left to the filing, which reads them from the stored run. Without
    an `id_column`, any `ids` name the rows in faults.
    """
    lacking = [column for column in optional if plain_name(column.name) not in raw.cells]
    columns = [*columns, *(column for column in optional if column not in lacking)]
    table = CheckedTable(raw, np.ones(len(raw.rows), dtype=bool), ids, faults=list(raw.faults))
    if id_column == "asset_id":
        table.fault = AssetFault
    if id_column:
        columns = [Column(id_column, Kind.TEXT, "Identifier"), *columns]
    read = {*raw.filters, *(plain_name(column.name) for column in columns)}
    unused = [name for name in raw.cells if name not in read and name not in for_filing]
    present = {c: raw.cells[plain_name(c.name)] for c in columns if plain_name(c.name) in raw.cells}
    numeric = {
        c: raw.as_figures(plain_name(c.name), _words_given(raw, c))
        for c in present
        if c.kind in (Kind.WHOLE, Kind.NUMBER)
    }
    floats, mark = numbers.read_floats(numeric, raw.file.layout.decimal, raw.default_mark)

    for column in columns:
        if column not in present:
            _absent(table, column, unused)
            continue
        if raw.is_repeated(plain_name(column.name)):
            advice = mapping_advice(raw, column, plain_name(column.name))
            cause = f"the header has this column twice; to read the first, {advice}"
            raise raw.file.refuse(cause, column=column.name)
        cells = numeric.get(column, present[column])
        if column in numeric:
            _number(table, column, cells, floats[column], mark)
        else:
            _text(table, column, cells, is_id=column.name == id_column)
        if column.blank is None and cells.null_count:
            table.flag(as_bools(cells.is_null()), column.name, "is empty")
    if mark == ",":
        raw.file.reading += ", decimal commas"
    if raw.totals and not table.faults:
        _check_totals(table, [column for column in numeric if column.totalled], mark)
    if kept := [raw.heading(name) for name in raw.cells if name in for_filing]:
        raw.file.reading += f"; columns for the filing only: {', '.join(kept)}"
    if unused:
        _account_for_unused(table, columns, lacking, unused)
    if id_column or any(column.totalled for column in columns):
        totalled = [column for column in columns if column.totalled]
        amounts = raw.amounts_received(totalled) if raw.amounts_received else {}
        raw.file.rows = RowsRead(raw.sheet, raw.received, raw.rows, amounts)
    if not table.faults:
        for column in numeric:
            flag_column(raw.file, column, table[column.name], raw.rows)
            flag_swapped(raw.file, column, table.values, raw.rows)
    return table


def _account_for_unused(
    table: CheckedTable, columns: Sequence[Column], lacking: Sequence[Column], unused: Sequence[str]
) -> None:
    raw = table.raw
    raw.file.reading += f"; columns not used: {', '.join(map(raw.heading, unused))}"
    empty = [
        column
        for column in columns
        if column.default is not None
        and (name := plain_name(column.name)) in raw.cells
        and name not in raw.given
        and raw.cells[name].null_count == len(raw.rows)
    ]
    unknown = [name for name in unused if name not in raw.expected]
    report_candidates(raw, [*table.defaulted, *empty, *lacking], unknown)
    units = {column.unit for column in columns}
    if Unit.AMOUNT in units and Unit.CURRENCY not in units:
        report_currencies(raw, unknown)


def _words_given(raw: RawTable, column: Column) -> list[str]:
    layout, name = raw.file.layout, plain_name(column.name)
    coded = [codes for key, codes in layout.values.items() if plain_name(key) == name]
    constant = [value for key, value in layout.constants.items() if plain_name(key) == name]
    return constant + [word for codes in coded for word in codes.values()]


def _check_totals(table: CheckedTable, columns: Sequence[Column], mark: str | None) -> None:
    """Records a fault where the totals row differs from the sums, since rows are then missing."""
    assert table.raw.totals is not None
    (row, cells, is_labelled), file = table.raw.totals, table.raw.file
    checked = [column for column in columns if plain_name(column.name) in cells]
    for column in checked:
        cell, total = cells[plain_name(column.name)], np.nansum(table[column.name])
        if not numbers.is_total(cell, total, len(table.valid), mark):
            cause = f"the total is {cell}, but the rows add up to {total:,.2f}"
            table.faults.append(Fault(file.name, cause, row, column=column.name))
    if not (checked or is_labelled):
        table.faults.append(Fault(file.name, "has an empty first cell, and is no total", row))
    file.reading += f"; row {row} has totals{', which agree' if checked else ''}"


def _absent(table: CheckedTable, column: Column, unused: list[str]) -> None:
    raw, size, hint = table.raw, len(table.valid), ""
    if similar := similar_headings(column, [n for n in unused if n not in raw.expected], 0.7):
        advice = mapping_advice(raw, column, similar[0])
        hint = table.hints[column.name] = f"; is '{raw.heading(similar[0])}' meant? Then {advice}"
    if column.default is None:
        cause = f"is missing ({column.meaning}){hint}"
        table.faults.append(Fault(raw.file.name, cause, column=column.name))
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
    file, written = table.raw.file, table.raw.cells[plain_name(column.name)]

    def flag(broken: Bools, cause: str) -> None:
        table.flag(broken, column.name, lambda i: f"'{str(written[i].as_py())[:60]}' {cause}")

    if pa.types.is_temporal(cells.type) or pa.types.is_nested(cells.type):
        raise file.refuse(f"holds {cells.type}, not numbers", column=column.name)
    if len(values) and not column.low <= values.min() <= values.max() <= column.high:
        empty, finite = as_bools(cells.is_null()), np.isfinite(values)
        comma = " in a file with decimal commas" if mark == "," else ""
        flag(~finite & ~empty, f"is not a number{comma}")
        values = np.where(finite, values, column.low)
        decimals = ""
        if column.unit is Unit.RATE:
            advice = file.scaling_advice(column.name, 100)
            decimals = f" (rates are decimals: 3% is 0.03; if all are in percent, {advice})"
        flag(values < column.low, f"is below the lowest value allowed, {column.low:g}{decimals}")
        flag(values > column.high, f"is above the highest value allowed, {column.high:g}{decimals}")
        values = np.clip(values, column.low, column.high)
        if column.blank is not None:
            values[empty] = column.blank
    if mark is None and pa.types.is_string(cells.type):
        advice = file.setting('decimal = "." or ","')
        flag(
            numbers.ambiguous(cells), f"may have a decimal mark or a thousands separator; {advice}"
        )
    if column.kind is Kind.WHOLE:
        whole = values.astype(np.int64)
        flag(values != whole, "is not a whole number")
    table.values[column.name] = whole if column.kind is Kind.WHOLE else values


def _text(table: CheckedTable, column: Column, cells: pa.Array, *, is_id: bool) -> None:
    text = table.raw.as_text(cells, column.name)
    if column.kind is Kind.TEXT:
        text = normalised(text)
    if is_id:
        table.ids = text
        if (pc.max(lengths := pc.binary_length(text)).as_py() or 0) > limits.ID_CHARACTERS:
            too_long = as_bools(pc.greater(lengths, limits.ID_CHARACTERS))
            table.flag(too_long, column.name, f"is longer than {limits.ID_CHARACTERS} bytes")
    if column.kind is Kind.TEXT:
        if (failed := failures(text)).any():
            table.flag(failed, column.name, lambda i: f"'{text[i].as_py()}' {FAILED}")
        if column.unit is Unit.CURRENCY:
            text = _currency_codes(table, column, text, failed)
        table.texts[column.name] = text if column.blank is None else text.fill_null("")
        return
    words, place = distinct(text)
    known = positions_of(words.to_pylist(), column.choices)
    codes = np.array([*known, column.blank or 0], dtype=np.int64)[place]
    advice = table.raw.file.setting(f"values.{column.name}")

    def cause(i: int) -> str:
        word = text[i].as_py()[:60]
        if column.listed_in:
            known = suggest(word, column.choices)
            return (
                f"{column.listed_in} has nothing for '{word}'; if it is a code, {advice}; {known}"
            )
        unknown = f"'{word}' is none of {', '.join(column.choices)}; if it is a code, {advice}"
        return not_covered(word) or unknown

    table.flag(codes < 0, column.name, cause)
    table.values[column.name] = np.maximum(codes, 0, out=codes)


def _currency_codes(table: CheckedTable, column: Column, text: pa.Array, failed: Bools) -> pa.Array:
    """Returns the codes in capitals, and flags those that ISO 4217 lacks."""
    codes = pc.utf8_upper(text)
    known = as_bools(pc.is_in(codes, pa.array([*currency_codes(), None], pa.string())))
    advice = table.raw.file.setting(f"values.{column.name}")
    cause = f"{NOT_A_CURRENCY}; if it stands for one, {advice}"
    table.flag(~known & ~failed, column.name, lambda i: f"'{text[i].as_py()[:60]}' {cause}")
    return codes
