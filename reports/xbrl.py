"""A return as an XBRL instance. It is written line by line, so its size costs no memory."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, BinaryIO
from xml.sax.saxutils import escape

from ..engine.filing.identifiers import text_fault
from ..engine.filing.tables import ClosedTable, OpenTable, Return, Value
from ..engine.filing.taxonomy import Cell, Dimensions, FactType, Key

_STANDARD = {
    "xbrli": "http://www.xbrl.org/2003/instance",
    "link": "http://www.xbrl.org/2003/linkbase",
    "xlink": "http://www.w3.org/1999/xlink",
    "xbrldi": "http://xbrl.org/2006/xbrldi",
    "iso4217": "http://www.xbrl.org/2003/iso4217",
    "find": "http://www.eurofiling.info/xbrl/ext/filing-indicators",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}
_LEI_SCHEME, _PURE, _LINES_AT_ONCE = "http://standards.iso.org/iso/17442", "pure", 2_000
# The digits that are written, and those that are declared accurate. A rule's tolerance follows the
# second, and a square root gets none: so a total is written to the cent and declared to the unit.
_TOTALS, _LINE_AMOUNTS = (2, 0), (6, 2)
_OTHER_NUMBERS = {FactType.PERCENTAGE: (8, 4), FactType.DECIMAL: (6, 4), FactType.INTEGER: (0, 0)}
_SAME_FACT = 0.01


def write_instance(filing: Return, file: BinaryIO) -> None:
    """Write the instance in UTF-8. The same return always gives the same bytes."""
    closed = _closed_facts(filing)
    opened = [each for each in filing.tables if isinstance(each, OpenTable)]
    contexts = {
        members: f"c{n}" for n, members in enumerate(dict.fromkeys([(), *(m for m, _ in closed)]))
    }
    file.write("".join(_head(filing, closed, opened)).encode())
    for members, name in contexts.items():
        file.write(_context(filing, name, "".join(_explicit(*each) for each in members)).encode())
    for (members, _), (cell, value) in closed.items():
        file.write(_fact_of(cell, _TOTALS)(contexts[members], value, filing.currency).encode())
    for number, table in enumerate(opened, start=1):
        for start in range(0, len(table.lines), _LINES_AT_ONCE):
            file.write("".join(_lines(filing, table, f"t{number}", start)).encode())
    file.write(b"</xbrli:xbrl>\n")


def members_of(table: ClosedTable, cell: Cell) -> Dimensions:
    """Return the dimensions of a cell's fact, with those of the table's keys."""
    keys = [(table.grid.keys[code], option) for code, option in table.keys.items()]
    chosen = [(key.dimension, key.options[option]) for key, option in keys]
    return tuple(sorted([*cell.dimensions, *chosen]))


ClosedFacts = dict[tuple[Dimensions, str], tuple[Cell, Value]]


def _closed_facts(filing: Return) -> ClosedFacts:
    """Return each fact once, though cells of several templates may be the same fact."""
    facts: ClosedFacts = {}
    for table in (each for each in filing.tables if isinstance(each, ClosedTable)):
        for place, value in table.cells.items():
            cell = table.grid.cells[place]
            _, first = facts.setdefault((members_of(table, cell), cell.metric), (cell, value))
            if first != value and abs(float(first) - float(value)) > _SAME_FACT:
                where = " ".join([table.grid.code, *place])
                raise ValueError(f"{where} is {value}, but the same fact is {first} elsewhere")
    return facts


def _head(filing: Return, closed: ClosedFacts, opened: list[OpenTable]) -> Iterator[str]:
    """EIOPA's filing rules object to a prefix or a unit that is declared and not used."""
    members = {member for dimensions, _ in closed for _, member in dimensions}
    members |= {cell.options[str(value)] for cell, value in closed.values() if cell.options}
    types, units = {cell.type for cell, _ in closed.values()}, {filing.currency}
    for table in opened:
        members |= {key.element for key in table.grid.keys.values() if key.element}
        units |= {code for codes in table.currencies.values() for code in codes}
        for (_, column), cell in table.grid.cells.items():
            if column in table.lines and (values := set(table.lines[column].dropna()) - {""}):
                members |= {member for _, member in cell.dimensions}
                members |= {cell.options[each] for each in values if cell.options}
                types.add(cell.type)
    prefixes = sorted({"s2md_met", "s2c_dim", *(each.partition(":")[0] for each in members)})
    namespaces = _STANDARD | {each: filing.entry_point.namespaces[each] for each in prefixes}
    if not any(
        key.element and code not in t.lines for t in opened for code, key in t.grid.keys.items()
    ):
        del namespaces["xsi"]

    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield (
        f'<?instance-generator id="Lidstone" version="{escape(filing.software)}" '
        f'creationdate="{filing.created:%Y-%m-%dT%H:%M:%SZ}"?>\n<xbrli:xbrl'
    )
    yield from (f'\n xmlns:{prefix}="{uri}"' for prefix, uri in namespaces.items())
    yield f'>\n<link:schemaRef xlink:type="simple" xlink:href="{filing.entry_point.schema_ref}"/>\n'
    measures = {code: f"iso4217:{code}" for code in sorted(units)}
    if types & _OTHER_NUMBERS.keys():
        measures[_PURE] = "xbrli:pure"
    for name, measure in measures.items():
        yield f'<xbrli:unit id="{name}"><xbrli:measure>{measure}</xbrli:measure></xbrli:unit>\n'
    yield "<find:fIndicators>\n"
    for template in filing.entry_point.templates:
        filed = "" if template in filing.filed else ' find:filed="false"'
        yield f'<find:filingIndicator contextRef="c0"{filed}>{template}</find:filingIndicator>\n'
    yield "</find:fIndicators>\n"


def _context(filing: Return, name: str, members: str) -> str:
    scenario = members and f"<xbrli:scenario>{members}</xbrli:scenario>"
    return (
        f'<xbrli:context id="{name}"><xbrli:entity><xbrli:identifier scheme="{_LEI_SCHEME}">'
        f"{filing.lei}</xbrli:identifier></xbrli:entity><xbrli:period><xbrli:instant>"
        f"{filing.reference_date}</xbrli:instant></xbrli:period>{scenario}</xbrli:context>\n"
    )


@cache
def _explicit(dimension: str, member: str) -> str:
    tag = "xbrldi:explicitMember"
    return f'<{tag} dimension="s2c_dim:{dimension}">{member}</{tag}>'


def _typed(key: Key, text: str) -> str:
    """A key without a value stays, as nil."""
    inner = (
        f"<{key.element}>{_text(text)}</{key.element}>"
        if text
        else f'<{key.element} xsi:nil="true"/>'
    )
    return f'<xbrldi:typedMember dimension="s2c_dim:{key.dimension}">{inner}</xbrldi:typedMember>'


def _text(text: str) -> str:
    if cause := text_fault(text):
        raise ValueError(f"{text[:60]!r} {cause}")
    return escape(text)


def _fact_of(cell: Cell, amounts: tuple[int, int]) -> Callable[[str, Any, str], str]:
    """Return the function that writes this cell's fact from a context, a value and a currency."""
    tag, is_amount = f"s2md_met:{cell.metric}", cell.type is FactType.AMOUNT

    def word(context: str, value: str, _: str) -> str:
        text = cell.options[value] if cell.options else _text(value)
        return f'<{tag} contextRef="{context}">{text}</{tag}>\n'

    def number(context: str, value: float, currency: str) -> str:
        text = f"{value:z.{digits}f}"
        text = text.rstrip("0").removesuffix(".") if digits else text
        unit = currency if is_amount else _PURE
        return (
            f'<{tag} contextRef="{context}" unitRef="{unit}" decimals="{decimals}">{text}</{tag}>\n'
        )

    digits, decimals = _OTHER_NUMBERS.get(cell.type, amounts)
    return number if is_amount or cell.type in _OTHER_NUMBERS else word


def _lines(filing: Return, table: OpenTable, prefix: str, start: int) -> Iterator[str]:
    """Yield the contexts and the facts of some lines. Columns with like dimensions share one."""
    part = table.lines.iloc[start : start + _LINES_AT_ONCE]
    values = {str(column): part[column].tolist() for column in part}
    keys = [(key, values.get(code)) for code, key in table.grid.keys.items() if key.element]
    groups: dict[Dimensions, list[Any]] = {}
    for (_, column), cell in table.grid.cells.items():
        if column in values:
            writer = _fact_of(cell, _LINE_AMOUNTS)
            groups.setdefault(cell.dimensions, []).append(
                (writer, values[column], table.currencies.get(column))
            )
    for i in range(len(part)):
        typed = "".join(_typed(key, texts[i] if texts else "") for key, texts in keys)
        for number, (dimensions, columns) in enumerate(groups.items()):
            name = f"{prefix}_{number}_{start + i + 1}"
            facts = [
                write(name, value, currencies[start + i] if currencies else filing.currency)
                for write, cells, currencies in columns
                if (value := cells[i]) == value and value != ""  # NaN differs from itself
            ]
            if facts:
                yield _context(filing, name, "".join(_explicit(*d) for d in dimensions) + typed)
                yield from facts
