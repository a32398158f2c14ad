"""Applies a layout: the file's own columns and codes become Lidstone's."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from ..core.arrays import Floats
from ..core.faults import InputError, suggest
from ..core.schema import Column, Kind
from . import formulas, numbers
from .cells import EMPTY_WORDS, FAILED, distinct, failures
from .checked_table import in_rows
from .choices import places_among_patterns
from .files import InputFile
from .headings import plain_name, squeezed
from .layout import Layout
from .raw_table import RawTable


def headings_named(layout: Layout) -> list[str]:
    """Returns the file's own headings that the layout refers to."""
    return [*layout.columns.values(), *layout.where, *_in_formulas(layout), *layout.ignore]


def _in_formulas(layout: Layout) -> list[str]:
    return [name for each in layout.computed.values() for name in formulas.headings_in(each)]


def apply_layout(whole: RawTable, id_column: str | None) -> RawTable:
    """Returns the rows that the layout keeps, under Lidstone's names and with its codes."""
    file, layout, expected = whole.file, whole.file.layout, whole.expected
    _check_names(file, expected)
    raw, filters = whole, [_find(whole, heading) for heading in layout.where]
    for name, value in zip(filters, layout.where.values(), strict=True):
        raw = _only(raw, name, value)

    cells, sources, used = {}, {}, set[str]()
    for name, heading in layout.columns.items():
        if heading == "#row":
            cells[plain_name(name)] = pa.array(raw.rows)
        else:
            sources[plain_name(name)] = _find(raw, heading)
            cells[plain_name(name)] = raw.cells[sources[plain_name(name)]]
    for name, value in layout.constants.items():
        cells[plain_name(name)] = pa.repeat(pa.scalar(value or None, pa.string()), len(raw.rows))

    id_name, computed = plain_name(id_column or ""), set(map(plain_name, layout.computed))
    if computed:
        raw = _with_decimal_mark(raw, sources, id_name)

    def source_of(heading: str) -> str:
        """Returns the column that a formula means. It may scale one that `columns` renames."""
        name = plain_name(heading)
        used.add(found := sources[name] if name in computed & set(sources) else _find(raw, heading))
        return found

    ids = cells.get(id_name, raw.cells.get(id_name))
    for name, formula in layout.computed.items():
        cells[plain_name(name)] = formulas.evaluate(raw, name, formula, source_of, ids)
    renamed = {source: name for name, source in sources.items() if name not in computed}
    _check_totals(whole, [*whole.cells] if layout.where else [*used - {*renamed}])

    read = {*sources.values(), *used}
    ignored = [n for n in raw.cells if n not in read and (n in cells or _is_ignored(raw, n))]
    gone = {*sources.values(), *(name for name in used if name not in expected), *ignored}
    given = set(cells)
    cells = {name: each for name, each in raw.cells.items() if name not in gone} | cells
    for name, meanings in layout.values.items():
        if (key := plain_name(name)) in cells:
            cells[key] = _translated(raw.as_text(cells[key], name), meanings)

    _describe(file, [raw.heading(name) for name in ignored])
    if totals := raw.totals:
        unchanged = {name: cell for name, cell in totals.cells.items() if name not in given}
        moved = {renamed[name]: cell for name, cell in totals.cells.items() if name in renamed}
        totals = totals._replace(cells=unchanged | moved)
    amounts = partial(_amounts, whole) if len(raw.rows) < len(whole.rows) else None
    return replace(
        raw, cells=cells, totals=totals, given=given, filters=filters, amounts_received=amounts
    )


def _check_names(file: InputFile, expected: Collection[str]) -> None:
    layout = file.layout
    for name in (*layout.columns, *layout.constants, *layout.computed, *layout.values):
        if plain_name(name) not in expected:
            raise file.refuse(
                f"its layout names a column '{name}' that Lidstone lacks; {suggest(name, expected)}"
            )
    scaled = [
        name
        for name, formula in layout.computed.items()
        if plain_name(name) in map(plain_name, formulas.headings_in(formula))
    ]
    renamed = [name for name in layout.columns if plain_name(name) not in map(plain_name, scaled)]
    given = [plain_name(name) for name in (*renamed, *layout.constants, *layout.computed)]
    if twice := [name for name in given if given.count(name) > 1]:
        raise file.refuse(f"its layout gives the column '{twice[0]}' in two ways")


def _with_decimal_mark(raw: RawTable, sources: Mapping[str, str], id_name: str) -> RawTable:
    """Returns the table with the decimal mark that its columns prove, before formulas use them up.

    An id such as 4711.01 proves nothing, nor does a column that is not read.
    """
    named = {*_in_formulas(raw.file.layout), *raw.expected, *sources.values()}
    wanted, ids = set(map(squeezed, named)), sources.get(id_name, id_name)
    read = [raw.as_figures(name) for name in raw.cells if squeezed(name) in wanted and name != ids]
    texts = [each for each in read if pa.types.is_string(each.type)]
    return replace(raw, default_mark=numbers.decimal_mark(texts) or raw.default_mark)


def _is_ignored(raw: RawTable, name: str) -> bool:
    """Returns whether `ignore` lists the column. It may list headings that the file lacks."""
    place = f"#{raw.places[name]}"
    own = squeezed(raw.headings[raw.places[name] - 1])
    return any(each == place or squeezed(each) == own != "" for each in raw.file.layout.ignore)


def _describe(file: InputFile, ignored: Sequence[str]) -> None:
    layout = file.layout
    sources = [*layout.columns.items(), *layout.computed.items()]
    described = [f"{name} from {source}" for name, source in sources]
    described += [f"{name} is {value}" for name, value in layout.constants.items()]
    described += [
        f"{name} {code} is {word}"
        for name, codes in layout.values.items()
        for code, word in codes.items()
    ]
    if described:
        file.reading += f"; {', '.join(described)}"
    if ignored:
        file.reading += f"; ignored on purpose: {', '.join(ignored)}"


def _amounts(whole: RawTable, columns: Sequence[Column]) -> dict[str, Floats]:
    """Returns these columns for every row received, with NaN where a cell is no number.

    The rows that `where` leaves out are not checked, so a formula that fails on them is left out.
    """
    layout, found = whole.file.layout, {}
    for column in columns:
        name = plain_name(column.name)
        own = {key: each for key, each in layout.computed.items() if plain_name(key) == name}
        alone = layout.model_copy(update={"where": {}, "computed": own})
        silent = replace(whole.file, layout=alone, findings=[])
        with suppress(InputError):
            raw = apply_layout(replace(whole, file=silent, totals=None), None)
            if name in raw.cells:
                cells = {column: raw.as_figures(name)}
                values, _ = numbers.read_floats(cells, layout.decimal, raw.default_mark)
                found[column.name] = values[column]
    return found


def _check_totals(raw: RawTable, names: Sequence[str]) -> None:
    """Adds a finding where a filtered or computed column differs from its total.

    That total may be no sum, so the gap is no fault.
    """
    if raw.totals is None:
        return
    row, cells, _ = raw.totals
    for name in sorted(set(names) & set(cells)):
        column = Column(name, Kind.NUMBER, "")
        values, mark = numbers.read_floats(
            {column: raw.as_figures(name)}, raw.file.layout.decimal, raw.default_mark
        )
        if len(known := values[column][np.isfinite(values[column])]) and not any(
            numbers.is_total(cells[name], each, len(known), mark)
            for each in (known.sum(), known.mean())
        ):
            text = f"Row {row} has {cells[name]}, but the rows add up to {known.sum():,.2f}."
            raw.file.flag(f"the total of {name} differs", text)


def _find(raw: RawTable, heading: str) -> str:
    """Returns the name of the column that a layout means by a heading, or by a place like #3."""
    if place := re.fullmatch(r"#([1-9]\d{0,3})", heading):
        names = [name for name in raw.cells if raw.places[name] == int(place[1])]
    else:
        names = [name for name in raw.cells if squeezed(name) == squeezed(heading)]
        if names and (len(names) > 1 or raw.is_repeated(names[0])):
            raise raw.file.refuse(
                f"has several columns '{heading}'; name one by its place, like "
                f'"#{raw.places[names[0]]}"'
            )
    if not names:
        known = map(raw.heading, raw.cells)
        raise raw.file.refuse(f"has no column '{heading}'; {suggest(heading, known)}")
    return names[0]


def _only(raw: RawTable, name: str, value: str) -> RawTable:
    text = raw.as_text(raw.cells[name], name)
    if (failed := failures(text)).any():
        raise InputError(
            in_rows(raw.file, raw.rows, None, failed, name, lambda i: f"'{text[i]}' {FAILED}")
        )
    different, place = distinct(text)
    words = [word.lower() for word in different.to_pylist()]
    taken = places_among_patterns(words, [value.lower()], loosely=False)
    kept = np.array([*(each == 0 for each in taken), value in EMPTY_WORDS])[place]
    if not (kept.any() or raw.may_be_empty):
        raise raw.file.refuse(f"has no row with '{value}'", column=name)
    raw.file.reading += f"; only {name} {value}, so {(~kept).sum():,} rows are left out"
    if raw.totals:
        raw.file.reading += f"; row {raw.totals.row} has totals"
    cells = {each: column.filter(kept) for each, column in raw.cells.items()}
    return replace(raw, cells=cells, rows=raw.rows[kept], totals=None)


def _translated(cells: pa.Array, meanings: Mapping[str, str]) -> pa.Array:
    encoded = cells.dictionary_encode()
    # A code in another case, or as 1.0, must not slip through to its usual meaning.
    codes = list(meanings)
    written = encoded.dictionary.to_pylist()
    words = [
        (word if place < 0 else meanings[codes[place]]) or None
        for word, place in zip(written, places_among_patterns(written, codes), strict=True)
    ]
    translated = pa.array(words, pa.string()).take(encoded.indices)
    for_empty = next((meanings[word] for word in EMPTY_WORDS if meanings.get(word)), None)
    return translated.fill_null(for_empty) if for_empty else translated
