"""Applies a layout: the file's own columns and codes become Lidstone's."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.faults import InputError, suggest
from ..core.schema import Column, Kind
from . import formulas, numbers
from .cells import FAILED, as_bools, failures
from .checked_table import in_rows
from .choices import places_among
from .files import InputFile
from .headings import plain_name, squeezed
from .raw_table import RawTable


def headings_named(file: InputFile) -> list[str]:
    return [*file.layout.columns.values(), *file.layout.where, *_in_formulas(file)]


def _in_formulas(file: InputFile) -> Iterator[str]:
    for formula in file.layout.computed.values():
        yield from re.findall(r"[^\W\d]\w*", formula)


def mapped(
    raw: RawTable, in_order: Sequence[str], expected: Sequence[str], id_column: str | None
) -> RawTable:
    file, layout = raw.file, raw.file.layout
    given = [*layout.columns, *layout.constants, *layout.computed]
    for name in (*given, *layout.values):
        if plain_name(name) not in expected:
            raise file.refuse(
                f"its layout names a column '{name}' that Lidstone lacks; {suggest(name, expected)}"
            )
        if list(map(plain_name, given)).count(plain_name(name)) > 1:
            raise file.refuse(f"its layout gives the column '{name}' in two ways")
    whole = raw
    for heading, value in layout.where.items():
        raw = _only(raw, _find(raw, heading, in_order), value)

    cells, renamed, used = {}, {}, set[str]()
    for name, heading in layout.columns.items():
        if heading == "#row":
            cells[plain_name(name)] = pa.array(raw.rows)
        else:
            renamed[source := _find(raw, heading, in_order)] = plain_name(name)
            cells[plain_name(name)] = raw.cells[source]
    for name, value in layout.constants.items():
        cells[plain_name(name)] = pa.repeat(pa.scalar(value or None, pa.string()), len(raw.rows))

    if layout.computed:  # the columns that formulas use up may be the ones that prove the mark
        # An id such as 4711.01 proves nothing, nor does a column that is not read.
        named = {squeezed(n) for n in (*_in_formulas(file), *expected, *renamed)}
        ids = [n for n in raw.cells if renamed.get(n, n) == plain_name(id_column or "")]
        read = [raw.as_figures(n) for n in raw.cells if squeezed(n) in named and n not in ids]
        texts = [each for each in read if pa.types.is_string(each.type)]
        raw = replace(raw, usual_mark=numbers.decimal_mark(texts) or raw.usual_mark)

    def source_of(heading: str) -> str:
        used.add(found := _find(raw, heading, in_order))
        return found

    for name, formula in layout.computed.items():
        cells[plain_name(name)] = formulas.evaluate(raw, formula, source_of)
    _doubt_totals(whole, [*whole.cells] if layout.where else [*used - {*renamed}])
    gone = {*renamed, *(name for name in used if name not in expected)}
    cells = {name: each for name, each in raw.cells.items() if name not in gone} | cells
    for name, meanings in layout.values.items():
        if plain_name(name) in cells:
            cells[plain_name(name)] = _translated(
                raw.as_text(cells[plain_name(name)], name), meanings
            )

    described = [
        f"{name} from {source}" for name, source in (layout.columns | layout.computed).items()
    ]
    described += [f"{name} is {value}" for name, value in layout.constants.items()]
    described += [
        f"{name} {code} is {word}"
        for name, codes in layout.values.items()
        for code, word in codes.items()
    ]
    file.reading += f"; {', '.join(described)}" * bool(described)
    totals = raw.totals
    if totals:
        unchanged = {n: c for n, c in totals[1].items() if n not in map(plain_name, given)}
        totals = (
            totals[0],
            unchanged | {renamed[n]: c for n, c in totals[1].items() if n in renamed},
            totals[2],
        )
    return replace(raw, cells=cells, totals=totals)


def _doubt_totals(raw: RawTable, names: Sequence[str]) -> None:
    """Of columns that are filtered or computed on. Their total may be no sum, so it only warns."""
    row, cells, _ = raw.totals or (0, {}, False)
    for name in sorted(set(names) & set(cells)):
        column = Column(name, Kind.NUMBER, "")
        values, mark = numbers.read_floats(
            {column: raw.as_figures(name)}, raw.file.layout.decimal, raw.usual_mark
        )
        if len(known := values[column][np.isfinite(values[column])]) and not any(
            numbers.is_total(cells[name], each, len(known), mark)
            for each in (known.sum(), known.mean())
        ):
            text = f"Row {row} has {cells[name]}, but the rows add up to {known.sum():,.2f}."
            raw.file.doubt(f"the total of {name} differs", text)


def _find(raw: RawTable, heading: str, in_order: Sequence[str]) -> str:
    if place := re.fullmatch(r"#([1-9]\d{0,3})", heading):
        number = int(place[1])
        names = [n for n in raw.cells if n.endswith(f"column {number})")] + list(
            in_order[number - 1 : number]
        )
    else:
        names = [name for name in raw.cells if squeezed(name) == squeezed(heading)]
        if names and (len(names) > 1 or raw.is_repeated(names[0])):
            raise raw.file.refuse(
                f"has several columns '{heading}'; name one by its place, like #3"
            )
    if not names or names[0] not in raw.cells:
        raise raw.file.refuse(f"has no column '{heading}'; {suggest(heading, raw.cells)}")
    return names[0]


def _only(raw: RawTable, name: str, value: str) -> RawTable:
    text = raw.as_text(raw.cells[name], name)
    if (failed := failures(text)).any():
        raise InputError(
            in_rows(raw.file.name, raw.rows, None, failed, name, lambda i: f"'{text[i]}' {FAILED}")
        )
    kept = as_bools(pc.equal(pc.utf8_lower(text), value.lower()))
    if not kept.any():
        raise raw.file.refuse(f"has no row with '{value}'", column=name)
    raw.file.reading += f"; only {name} {value}, so {(~kept).sum():,} rows are left out"
    raw.file.reading += f"; row {raw.totals[0]} has totals" if raw.totals else ""
    cells = {each: column.filter(kept) for each, column in raw.cells.items()}
    return replace(raw, cells=cells, rows=raw.rows[kept], totals=None)


def _translated(cells: pa.Array, meanings: Mapping[str, str]) -> pa.Array:
    encoded = cells.dictionary_encode()
    # A code in another case, or as 1.0, must not slip through to its usual meaning.
    codes = list(meanings)
    written = encoded.dictionary.to_pylist()
    words = [
        (word if place < 0 else meanings[codes[place]]) or None
        for word, place in zip(written, places_among(written, codes), strict=True)
    ]
    translated = pa.array(words, pa.string()).take(encoded.indices)
    return translated.fill_null(meanings[""]) if meanings.get("") else translated
